import type { ColumnSchema, SourceStatistics } from '@threadfold/codec';
import type { ColumnMetaData, FileMetaData } from 'hyparquet';
import type { Settings } from '../source/types.ts';
import type { FileEntry } from '../storage/file-system.ts';
import { widestOfAll } from '../table/kinds.ts';
import type { ReadAt } from './chunk-bytes.ts';
import { ColumnPlan } from './column-plan.ts';
import { distinctIn, populationOf } from './distinct-count.ts';
import { fieldsOf, kindsOf, openParquet, readFooter } from './read.ts';
import { kindOf, storedOf } from './stored-types.ts';

/** Each estimate of distinct values costs a read, so a wider table gets none. */
const MOST_SAMPLED_COLUMNS = 256;
/** Bounds and distinct counts are only estimates, so they come from at most so many row groups of a file. */
const SAMPLED_GROUPS = 8;

/** One column of one file. */
interface FileColumn {
  name: string;
  file: FileEntry;
  /** Undefined if the file has only nulls there. */
  type?: ColumnSchema['type'];
  nullable: boolean;
  areIntegers?: boolean;
  /** Set if a folder's name gives the value. */
  constant?: string;
  /** Sampled chunks of a flat column that have a value. Each stands for `weight` chunks. Unknown bounds are NaN. */
  chunks: { metadata: ColumnMetaData; weight: number; min: number; max: number }[];
}

/** The row count and the columns of Parquet files that are read as one table, from their footers. */
export function parquetStatistics(files: FileEntry[], given: Settings): SourceStatistics {
  const footers = files.map((file) => readFooter(file, given));
  const settings = given.comparesFiles ? { ...given, table: widestOfAll(footers.map(kindsOf)) } : given;
  const byName = new Map<string, FileColumn[]>();
  for (const column of files.flatMap((file, n) => columnsOf(file, footers[n], settings)))
    byName.get(column.name)?.push(column) ?? byName.set(column.name, [column]);
  const rows = sum(footers.flatMap(({ row_groups }) => row_groups.map(({ num_rows }) => Number(num_rows))));
  const sampled = files.reduce((largest, file) => (file.size > largest.size ? file : largest));
  const isCheap = !sampled.path.startsWith('s3:') && byName.size <= MOST_SAMPLED_COLUMNS;
  const opened = isCheap ? openParquet(sampled, settings) : undefined;
  try {
    const sample = opened && { file: sampled, readAt: opened.readAt };
    return { rows, columns: [...byName.values()].map((parts) => merged(parts, sample)) };
  } finally {
    opened?.close();
  }
}

const sum = (numbers: number[]) => numbers.reduce((total, n) => total + n, 0);

function columnsOf(file: FileEntry, footer: FileMetaData, settings: Settings): FileColumn[] {
  const byName = new Map<string, ColumnMetaData[]>();
  for (const chunk of footer.row_groups.flatMap(({ columns }) => columns.flatMap(({ meta_data }) => meta_data ?? [])))
    byName.get(chunk.path_in_schema[0])?.push(chunk) ?? byName.set(chunk.path_in_schema[0], [chunk]);
  return fieldsOf(file, footer, settings).map(({ name, stored: tree, value }): FileColumn => {
    if (!tree && value === null) return { name, file, nullable: true, chunks: [] };
    if (!tree) return { name, file, type: typeOfConstant(value), nullable: false, constant: String(value), chunks: [] };
    const plan = new ColumnPlan(name, tree, file.path, 1, settings, { warn() {} });
    const all = byName.get(tree.element.name) ?? [];
    const sampled = evenlySpaced(all, SAMPLED_GROUPS);
    const weight = all.length / sampled.length;
    const chunks = sampled
      .filter((chunk) => plan.isFlat && !plan.isAllNull([chunk]))
      .map((metadata) => {
        const { min, max } = plan.bounds([metadata]);
        return typeof min === 'number'
          ? { metadata, weight, min, max: max as number }
          : { metadata, weight, min: NaN, max: NaN };
      });
    const areIntegers = ['int32', 'int64'].includes(kindOf(storedOf(tree)) as string);
    return { name, file, type: plan.valueType, nullable: plan.mayHaveNulls(all), areIntegers, chunks };
  });
}

const typeOfConstant = (value: unknown) =>
  (value instanceof Date ? 'date' : typeof value === 'object' ? 'unknown' : typeof value) as ColumnSchema['type'];

/** The first and the last item are always among them, since a sorted column has its bounds there. */
function evenlySpaced<Item>(items: Item[], most: number): Item[] {
  if (items.length <= most) return items;
  return Array.from({ length: most }, (_, n) => items[Math.round((n * (items.length - 1)) / (most - 1))]);
}

type Sample = { file: FileEntry; readAt: ReadAt };

function merged(parts: FileColumn[], sample: Sample | undefined): ColumnSchema {
  const [type = 'unknown', otherType] = new Set(parts.flatMap((part) => part.type ?? []));
  const schema = { name: parts[0].name, type, nullable: parts.some(({ nullable }) => nullable) };
  if (otherType || type === 'unknown') return { ...schema, type: 'unknown' };
  const chunks = parts.flatMap((part) => part.chunks);
  const min = chunks.reduce((least, chunk) => Math.min(least, chunk.min), Infinity);
  const max = chunks.reduce((most, chunk) => Math.max(most, chunk.max), -Infinity);
  const distinct = type === 'boolean' ? 2 : distinctOf(parts, min, max, sample);
  return { ...schema, ...(min <= max && { min, max }), ...(distinct !== undefined && { distinct }) };
}

function distinctOf(parts: FileColumn[], min: number, max: number, sample: Sample | undefined): number | undefined {
  const chunks = parts.flatMap((part) => part.chunks);
  if (chunks.length === 0) return new Set(parts.flatMap(({ constant }) => constant ?? [])).size;
  const valuesIn = ({ num_values, statistics }: ColumnMetaData) => Number(num_values - (statistics?.null_count ?? 0n));
  const values = Math.round(sum(chunks.map(({ metadata, weight }) => weight * valuesIn(metadata))));
  const areIntegers = parts.every((part) => part.areIntegers || part.chunks.length === 0);
  const room = areIntegers && min <= max ? Math.min(values, max - min + 1) : undefined;
  const first = parts.find(({ file }) => file === sample?.file)?.chunks[0];
  const found = first && sample && distinctIn(first.metadata, sample.readAt);
  if (!first || found === undefined) return room;
  const sampled = valuesIn(first.metadata);
  // If the row groups' ranges barely overlap, the table is sorted by this column, and each group has values of its own.
  const isSorted = max > min && sum(chunks.map((chunk) => chunk.weight * (chunk.max - chunk.min))) < 1.5 * (max - min);
  const estimate = isSorted ? Math.round((found * values) / sampled) : populationOf(found, sampled, values);
  return Math.min(estimate, room ?? values);
}
