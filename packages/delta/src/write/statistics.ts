// Makes the statistics of an `add` action from the footer of the Parquet file that has just been written.
import { decimalText, type Piece } from '@threadfold/io';
import { decimalOf, type Field, physicalNameOf } from '../protocol/schema.ts';
import type { TableDefinition } from '../protocol/table.ts';
import { above, STRING_PREFIX } from '../read/file-statistics.ts';

/** The stored form: days, microseconds and unscaled decimals are integers, and strings are bytes. */
type Bound = number | bigint | Uint8Array;

interface Chunk {
  path_in_schema: string[];
  num_values: bigint;
  statistics: { min_value?: Bound; max_value?: Bound; null_count: bigint; nan_count?: bigint };
}

interface RowGroup {
  num_rows: bigint;
  columns: { meta_data: Chunk }[];
}

const DEFAULT_INDEXED_COLUMNS = 32;

/** The JSON text. Only the first few leaves have statistics, as in Spark, and the columns in `key` in any case. */
export function statisticsText({ footer }: Piece, table: TableDefinition, key: readonly string[] = []): string {
  const groups = footer?.rowGroups as RowGroup[];
  const byPath = new Map<string, Chunk[]>();
  for (const { meta_data: chunk } of groups.flatMap(({ columns }) => columns)) {
    const path = chunk.path_in_schema.join('\0');
    byPath.set(path, [...(byPath.get(path) ?? []), chunk]);
  }
  const indexed = Number(table.properties['delta.dataSkippingNumIndexedCols'] ?? DEFAULT_INDEXED_COLUMNS);
  /** JSON is joined by hand, because a long or a decimal may have more digits than a number. */
  const section = (textOf: (chunks: Chunk[], type: string) => string | undefined) => {
    let leaves = 0;
    const struct = (fields: Field[], parent: string[]): string => {
      const members = fields.flatMap((field) => {
        const [{ name, type }, path] = [field, [...parent, field.name]];
        const member = (json: string | undefined) =>
          json && json !== '{}' ? `${JSON.stringify(physicalNameOf(field, table.mapping))}:${json}` : [];
        if (typeof type !== 'string' && type.type === 'struct') return member(struct(type.fields, path));
        const isIndexed = leaves++ < indexed || indexed < 0 || (parent.length === 0 && key.includes(name));
        const chunks = byPath.get(path.join('\0'));
        return isIndexed && chunks && typeof type === 'string' ? member(textOf(chunks, type)) : [];
      });
      return `{${members}}`;
    };
    return struct(
      table.fields.filter(({ name }) => !table.partitionColumns.includes(name)),
      [],
    );
  };
  const rows = groups.reduce((total, { num_rows }) => total + num_rows, 0n);
  const [min, max] = (['min_value', 'max_value'] as const).map((side) =>
    section((chunks, type) => boundText(chunks, type, side)),
  );
  const nulls = section((chunks) =>
    String(chunks.reduce((total, { statistics }) => total + statistics.null_count, 0n)),
  );
  return `{"numRecords":${rows},"minValues":${min},"maxValues":${max},"nullCount":${nulls}}`;
}

function boundText(chunks: Chunk[], type: string, side: 'min_value' | 'max_value'): string | undefined {
  const filled = chunks.filter(({ num_values, statistics }) => statistics.null_count < num_values);
  const bounds = filled.map(({ statistics }) => statistics[side]);
  // Spark sorts NaN above every number, and other readers do not, so no bound would suit them all.
  const hasNaNs = filled.some(({ statistics }) => statistics.nan_count);
  if (
    bounds.length === 0 ||
    hasNaNs ||
    type === 'boolean' ||
    type === 'binary' ||
    !bounds.every((bound) => bound !== undefined)
  )
    return undefined;
  const isLess = (a: Bound, b: Bound) =>
    a instanceof Uint8Array ? Buffer.compare(a, b as Uint8Array) < 0 : a < (b as number);
  const bound = bounds.reduce((best, each) => (isLess(each, best) === (side === 'min_value') ? each : best));
  return spelt(bound, type, side === 'max_value');
}

function spelt(bound: Bound, type: string, isUpper: boolean): string | undefined {
  if (bound instanceof Uint8Array) {
    const characters = [...Buffer.from(bound.subarray(0, 4 * STRING_PREFIX + 4)).toString()];
    const prefix = characters.slice(0, STRING_PREFIX).join('');
    return JSON.stringify(isUpper && characters.length > STRING_PREFIX ? above(prefix) : prefix);
  }
  const decimal = decimalOf(type);
  if (decimal) return decimalText(BigInt(bound), decimal.scale);
  if (type !== 'date' && !type.startsWith('timestamp'))
    return Number.isFinite(Number(bound)) ? String(bound) : undefined;
  const ticks = BigInt(bound);
  // The log has milliseconds. Rounding outwards keeps the bound true for readers that do not allow for that.
  const outwards = isUpper ? Number(ticks % 1000n > 0n) : -Number(ticks % 1000n < 0n);
  const time = new Date(type === 'date' ? Number(ticks) * 86_400_000 : Number(ticks / 1000n) + outwards).toJSON();
  if (!/^(?!0000)\d{4}-/.test(time ?? '')) return undefined;
  return JSON.stringify(type === 'date' ? time.slice(0, 10) : type === 'timestamp' ? time : time.slice(0, -1));
}
