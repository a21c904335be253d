// What `threadfold describe` prints: a row of the table for each column, or with `--types`, code to paste.
import type { ColumnDescription } from 'threadfold';
import { type Format, READERS } from './format.ts';

const BARS = ' ▁▂▃▄▅▆▇█';
const SHOWN_VALUES = 3;

export function rowOf({ name, type, nulls, distinct, min, max, mean, top, details }: ColumnDescription): object {
  const repeated = top.filter(({ count }) => count > 1).slice(0, SHOWN_VALUES);
  return {
    column: name,
    type,
    nulls,
    distinct,
    min: textOf(min),
    max: textOf(max),
    mean: textOf(mean && Number(Math.abs(mean) < 1000 ? mean.toPrecision(4) : mean.toFixed(1))),
    // Values that have no scale are shown by the counts of the most frequent ones.
    histogram: barsOf(details?.histogram ?? top.map(({ count }) => count)),
    'most frequent': repeated.map(({ value, count }) => `${textOf(value)} (${count})`).join(', '),
  };
}

function textOf(value: ColumnDescription['min']): string {
  if (value instanceof Date)
    return value.toJSON()?.replace(/(T00:00:00)?\.000Z$/, (_, midnight) => (midnight ? '' : 'Z')) ?? 'Invalid Date';
  return value === '' ? '""' : String(value ?? '');
}

/** Any count above zero gets a bar, so that outliers can be seen. */
function barsOf(counts: number[]): string {
  const most = Math.max(1, ...counts);
  return counts.map((count) => BARS[Math.ceil((count / most) * (BARS.length - 1))]).join('');
}

/** Names and paths are the user's text, so they are quoted as JSON. A literal's `__proto__` would not be a property. */
const keyOf = (name: string) =>
  name === '__proto__' ? '["__proto__"]' : /^[A-Za-z_$][\w$]*$/.test(name) ? name : JSON.stringify(name);

export function typesOf(
  columns: ColumnDescription[],
  path: string,
  format: Format,
  given: Record<string, unknown>,
): string {
  const members = columns.map(
    ({ name, details }) => `  ${keyOf(name)}${details?.isOptional ? '?' : ''}: ${details?.typeScript};`,
  );
  const type = ['type Row = {', ...members, '};'];
  const { columns: _, textColumns: __, ...others } = given;
  const call = (typeArgument: string, first: string[]) => {
    const options = [
      ...first,
      ...Object.entries(others).map(([name, value]) => `${keyOf(name)}: ${JSON.stringify(value)}`),
    ];
    return `const rows = sc.${READERS[format]}${typeArgument}(${JSON.stringify(path)}${options.length > 0 ? `, { ${options.join(', ')} }` : ''});`;
  };
  if (format === 'json') return [...type, '', call('<Row>', [])].join('\n');
  if (format !== 'csv')
    return [
      ...type,
      '',
      `const columns = [${columns.map(({ name }) => JSON.stringify(name)).join(', ')}];`,
      call('<Row>', ['columns']),
    ].join('\n');
  const declared = columns.map(
    ({ name, type, nulls }) => `  ${keyOf(name)}: '${type === 'null' ? 'string' : type}${nulls > 0 ? '?' : ''}',`,
  );
  return [...type, '', 'const columns = {', ...declared, '} as const;', call('', ['columns'])].join('\n');
}
