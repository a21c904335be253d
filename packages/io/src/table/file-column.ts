// The option `fileColumn`, which gives each record the path of its file. Parquet reads it as a constant column instead.
import {
  type Batch,
  batchOf,
  columnOf,
  type Demand,
  isTyped,
  recordsOf,
  show,
  structOf,
  ThreadfoldError,
} from '@threadfold/codec';
import { isDemanded, repeating } from './folder-values.ts';

/** Turns each line of text into `{ value, [name]: path }`. */
export function* linesWithFileColumn(batches: Iterable<Batch>, name: string, path: string): Generator<Batch> {
  const paths = repeating(path);
  for (const batch of batches)
    yield batchOf(structOf(['value', name], [columnOf(batch), paths(batch.length)]), batch.length);
}

export function* withFileColumn(
  batches: Iterable<Batch>,
  name: string,
  path: string,
  demand: Demand | undefined,
): Generator<Batch> {
  const paths = repeating(path);
  for (const batch of batches) {
    const [column, { length }] = [columnOf(batch), batch];
    if (!isTyped(column) || column.type !== 'parts' || !column.names) {
      yield batchOf(recordsOf(batch).map((record) => withPath(record, name, path)));
      continue;
    }
    const parts = new Map(column.names.map((each, n) => [each, column.parts[n]]));
    if (isDemanded(name, demand)) parts.set(name, paths(length));
    yield batchOf(structOf([...parts.keys()], [...parts.values()]), length);
  }
}

/** The record has just been read, so no one else can see it change. */
function withPath(record: unknown, name: string, path: string): object {
  if (Object.prototype.toString.call(record) === '[object Object]')
    return Object.assign(record as object, { [name]: path });
  const kind = Array.isArray(record)
    ? 'an array'
    : typeof record === 'object' && record
      ? 'a built-in object'
      : show(record);
  throw new ThreadfoldError(
    'BAD_RECORD',
    `${path} has a record that is ${kind}, to which the option fileColumn cannot add a property. Leave the option out, or read each file with an RDD of its own.`,
  );
}
