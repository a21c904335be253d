import { compile, keyText } from '../generated.ts';
import { Lru } from '../lru.ts';

type RowBuilder = (columns: readonly ArrayLike<unknown>[], length: number) => unknown[];

const builders = new Lru<string, RowBuilder>(256);

/** Source text for an object with these names, or an array if there are none. */
export function literalText(names: readonly string[] | undefined, parts: string[]): string {
  return names ? `{ ${parts.map((part, n) => `${keyText(names[n])}: ${part}`).join(', ')} }` : `[${parts.join(', ')}]`;
}

export function buildRows(
  names: readonly string[] | undefined,
  columns: readonly ArrayLike<unknown>[],
  length: number,
): unknown[] {
  const build = builders.obtain(JSON.stringify(names ?? columns.length), () =>
    compile<RowBuilder>(
      ['columns', 'length'],
      `${columns.map((_, n) => `const column${n} = columns[${n}];`).join('\n')}
       const rows = new Array(length);
       for (let i = 0; i < length; i++) rows[i] = ${literalText(
         names,
         columns.map((_, n) => `column${n}[i]`),
       )};
       return rows;`,
    ),
  );
  return build(columns, length);
}
