// A task's side of a save. It checks its records against the table, and writes them as staged Parquet files.
import {
  type Batch,
  type Batches,
  type Column,
  columnOf,
  type PairBatch,
  show,
  ThreadfoldError,
  valuesOf,
} from '@threadfold/codec';
import {
  asColumns,
  type OutputTarget,
  type Schema,
  type Shape,
  sampleOf,
  schemaOf,
  Table,
  TYPE_ADVICE,
  united,
  type WrittenPart,
  writePartition,
} from '@threadfold/io';
import type { Field } from '../protocol/schema.ts';
import { checkNotNull, hasNotNull } from './not-null.ts';

export interface DeltaTarget {
  tablePath: string;
  output: OutputTarget;
  /** The columns that the table has, if it exists and keeps its schema. */
  fields: Field[];
  /** The only columns that records may have. Undefined if the save may add any. */
  allowed: string[] | undefined;
  /** The partition columns whose types are yet to be inferred. They are not in the files, whose writer infers the others. */
  untyped: string[];
}

export interface DeltaPart extends WrittenPart {
  /** The properties of the records in order, with the types of the `untyped` ones. */
  seen: Schema | undefined;
}

const DELTA_TYPE_ADVICE =
  "Convert it with map. To change the type of a column that the table has, save with the option types and { mode: 'replace', overwriteSchema: true }.";

export async function writePart(
  target: DeltaTarget,
  batches: Batches,
  task: { partition: number; attempt: string },
): Promise<DeltaPart> {
  const { tablePath, output, fields, allowed, untyped } = target;
  const required = fields.filter(hasNotNull);
  let seen: Schema | undefined;
  const inspect = (records: Column, length: number) => {
    const found = schemaOf(sampleOf(records, length), output.settings.sourceColumns);
    const unknown = allowed && [...found.columns.keys()].find((name) => !allowed.includes(name));
    if (allowed && unknown !== undefined) throw unknownColumn(unknown, allowed, tablePath);
    const cellsOf = (names: string[]) => {
      const table = found.form === 'objects' ? Table.chosen(names, []) : Table.of(found);
      const cells = names.length > 0 ? table.cellsByColumn(records, length) : [];
      return names.map((name) => cells[table.names.indexOf(name)] ?? { values: [], rows: [] });
    };
    for (const [n, { values, rows }] of cellsOf(required.map(({ name }) => name)).entries())
      checkNotNull(required[n], values, rows?.length ?? length, length, tablePath);
    for (const [n, { values, rows }] of cellsOf(untyped).entries())
      found.columns.set(untyped[n], partitionShapeOf(untyped[n], values, rows?.length ?? length));
    seen = united(seen, found);
  };
  async function* inspected(): AsyncGenerator<Batch> {
    for await (const batch of batches) {
      if (batch.length === 0) continue;
      // With partition columns, the records come in pairs with their folders.
      const records = output.settings.partitionBy
        ? ({ kind: 'values', length: batch.length, values: (batch as PairBatch).values } as const)
        : batch;
      inspect(asColumns(records) ?? columnOf(records), batch.length);
      yield batch;
    }
  }
  try {
    const part = await writePartition(output, task, inspected());
    return { ...part, seen };
  } catch (error) {
    // The Parquet writer's advice names options that a table does not have.
    if (error instanceof ThreadfoldError)
      error.message = error.message.replace(TYPE_ADVICE, DELTA_TYPE_ADVICE).replace('Parquet column', 'column');
    throw error;
  }
}

function partitionShapeOf(name: string, column: Column, length: number): Shape {
  const [values, shapes] = [valuesOf(column, length), new Set<Shape>()];
  for (let row = 0; row < length; row++) {
    const value = values[row] ?? null;
    shapes.add(value === null ? 'null' : value instanceof Date ? 'timestamp' : (typeof value as Shape));
  }
  const schemas = [...shapes].map((shape): Schema => ({ form: 'objects', columns: new Map([[name, shape]]) }));
  return schemas.reduce<Schema | undefined>(united, undefined)?.columns.get(name) ?? 'null';
}

function unknownColumn(name: string, columns: string[], tablePath: string): ThreadfoldError {
  return new ThreadfoldError(
    'SCHEMA_MISMATCH',
    `${tablePath} has no column ${show(name)}. It has ${columns.join(', ')}. Rename or drop the property with map, or pass { mergeSchema: true } to add the column.`,
  );
}
