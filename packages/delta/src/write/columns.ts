// Decides the columns of a save. Those that the table has keep their types. A new one has the type in the option `types`,
// or else the one that is inferred from its values, which is known only when all tasks have ended.
import { show, ThreadfoldError } from '@threadfold/codec';
import { invalidArgument, isStoredAs, type LeafType, missingColumn, type Schema, type Shape } from '@threadfold/io';
import type { SaveSettings } from '../options.ts';
import type { Metadata } from '../protocol/actions.ts';
import { allFieldsIn, type Field, newField, shapeOf, typeOfShape } from '../protocol/schema.ts';
import { definitionOf, type TableDefinition } from '../protocol/table.ts';
import type { TypedColumn } from './record-keys.ts';

/** Any reader and writer of Delta Lake can use a table with this protocol. */
const NEW_PROTOCOL = { minReaderVersion: 1, minWriterVersion: 2 };

export interface ColumnPlan {
  /** The table's columns that the save keeps. */
  kept: Field[];
  /** The types of those, and of the new columns that are declared. */
  types: Map<string, Shape>;
  /** Whether records may bring further columns. */
  mayAddColumns: boolean;
  partitionBy: string[];
}

const mismatch = (problem: string, fix: string) =>
  new ThreadfoldError(
    'SCHEMA_MISMATCH',
    `${problem}. ${fix}, or write the table again with { mode: 'replace', overwriteSchema: true }.`,
  );

export function planColumns(existing: TableDefinition | undefined, settings: SaveSettings): ColumnPlan {
  const table = settings.overwriteSchema ? undefined : existing;
  const kept = table?.fields ?? [];
  const types = new Map(kept.map((field) => [field.name, shapeOf(field)]));
  for (const [name, declared] of settings.types) {
    const [shape, present] = [shapeOf({ name, type: typeOfShape(declared, name) }), types.get(name)];
    if (!present) types.set(name, shape);
    else if (!isStoredAs(shape, present) && !(shape === 'timestamp' && present === 'local timestamp'))
      throw mismatch(
        `The option types gives ${show(name)} another type than ${table?.path} has, which is ${show(kept.find((field) => field.name === name)?.type)}`,
        'Correct the option',
      );
  }
  const partitionBy = [...(settings.partitionBy ?? table?.partitionColumns ?? [])];
  if (table && JSON.stringify(partitionBy) !== JSON.stringify(table.partitionColumns))
    throw mismatch(
      `${table.path} is partitioned by ${show(table.partitionColumns)}, and the option partitionBy is ${show(partitionBy)}`,
      'Leave the option out',
    );
  if (settings.mode === 'replacePartitions' && partitionBy.length === 0)
    throw invalidArgument(
      "The mode 'replacePartitions' needs a partitioned table. Pass partitionBy for a new one, or use { mode: 'replace' }.",
    );
  const mayAddColumns = !table || settings.mergeSchema === true;
  if (existing && existing.mapping !== 'none' && (mayAddColumns || types.size > kept.length))
    throw new ThreadfoldError(
      'UNSUPPORTED_FORMAT',
      `Cannot change the columns of ${existing.path}, which has column mapping. Add them in Spark, and save without mergeSchema and overwriteSchema.`,
    );
  const unknown = mayAddColumns ? undefined : settings.key?.find((name) => !types.has(name));
  if (unknown !== undefined) throw missingColumn(unknown, [...types.keys()], table?.path ?? '');
  return { kept, types, mayAddColumns, partitionBy };
}

/** For the columns of the option `key` or `partitionBy`. */
export function typedColumns(names: readonly string[], { types }: ColumnPlan, option: string): TypedColumn[] {
  return names.map((name) => {
    const type = types.get(name);
    if (typeof type !== 'object') return [name, type as LeafType | undefined];
    throw invalidArgument(
      `The option ${option} names ${show(name)}, which is a list, a map or a struct. Choose columns of plain values.`,
    );
  });
}

/** The fields after the save. `seen` has the records' properties in order, and `stored` the types that the files have. */
export function fieldsAfter(
  { kept, types, partitionBy }: ColumnPlan,
  seen: Schema | undefined,
  stored: Schema | undefined,
): Field[] {
  const old = new Set(kept.map(({ name }) => name));
  const names = new Set([
    ...(seen?.columns.keys() ?? []),
    ...types.keys(),
    ...(stored?.columns.keys() ?? []),
    ...partitionBy,
  ]);
  const shapeFor = (name: string) =>
    types.get(name) ?? (partitionBy.includes(name) ? seen : stored)?.columns.get(name) ?? 'null';
  const added = [...names]
    .filter((name) => !old.has(name))
    .map((name) => newField(name, typeOfShape(shapeFor(name), name)));
  const all = [...kept, ...added];
  for (const { type } of [
    newField('', { type: 'struct', fields: all }),
    ...allFieldsIn({ type: 'struct', fields: added }),
  ])
    if (typeof type !== 'string' && type.type === 'struct') checkNames(type.fields);
  return all;
}

function checkNames(fields: Field[]): void {
  const known = new Map<string, string>();
  for (const { name } of fields) {
    const other = known.get(name.toLowerCase());
    if (other !== undefined)
      throw new ThreadfoldError(
        'SCHEMA_MISMATCH',
        `A Delta table cannot have both ${show(other)} and ${show(name)}, since its names ignore case. Rename one with map.`,
      );
    known.set(name.toLowerCase(), name);
  }
}

/** The table with these columns. It is `existing` itself if that has them already. */
export function tableWith(
  fields: Field[],
  partitionBy: string[],
  existing: TableDefinition | undefined,
  path: string,
): TableDefinition {
  const isSame = (a: unknown, b: unknown) => JSON.stringify(a) === JSON.stringify(b);
  if (existing && isSame(fields, existing.fields) && isSame(partitionBy, existing.partitionColumns)) return existing;
  const metadata: Metadata = {
    ...(existing?.metadata ?? {
      id: crypto.randomUUID(),
      format: { provider: 'parquet', options: {} },
      configuration: {},
      createdTime: Date.now(),
    }),
    schemaString: JSON.stringify({ type: 'struct', fields }),
    partitionColumns: partitionBy,
  };
  return definitionOf(path, existing?.protocol ?? NEW_PROTOCOL, metadata);
}
