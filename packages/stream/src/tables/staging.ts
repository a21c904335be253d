// A worker's side of a table sink: it stages some rows in the target of the present write. See committer.ts.
import {
  type Batch,
  batchOf,
  type Column,
  type Demand,
  pairsOf,
  pick,
  projected,
  recordsOf,
  sliceBatch,
  WHOLE,
} from '@threadfold/codec';
import { type AppendTarget, loadDelta, partitionFolderOf } from '@threadfold/delta';
import { arrange } from '@threadfold/engine';
import { folderNamer, type OutputTarget, uniqueName, writePartition } from '@threadfold/io';
import { loadPostgres, type PostgresTarget } from '@threadfold/postgres';
import type { TableKind } from './committer.ts';

const BATCH_LENGTH = 1 << 13;

/** `position` rises from one call of a writer to its next, so that an upsert can tell which row of a key is the last. */
export async function stageRows(
  kind: TableKind,
  target: unknown,
  rows: Column,
  length: number,
  position: number,
): Promise<unknown> {
  if (kind === 'postgres')
    return (await loadPostgres()).copyRows(target as PostgresTarget, slices(batchOf(rows, length)), position);
  const [stem, task] = [`part-${uniqueName()}`, { partition: 0, attempt: 'stream' }];
  const output = { ...(kind === 'delta' ? (target as AppendTarget).output : (target as OutputTarget)), stem };
  const { partitionBy } = output.settings;
  const folderOf =
    partitionBy &&
    (kind === 'delta' ? partitionFolderOf((target as AppendTarget).partitionColumns) : folderNamer(partitionBy));
  const batches =
    partitionBy && folderOf ? byFolder(rows, length, partitionBy, folderOf) : slices(batchOf(rows, length));
  return kind === 'delta'
    ? loadDelta().writePart({ ...(target as AppendTarget), output }, batches, task)
    : writePartition(output, task, batches);
}

function* slices(batch: Batch): Iterable<Batch> {
  for (let start = 0; start < batch.length; start += BATCH_LENGTH)
    yield sliceBatch(batch, start, Math.min(batch.length, start + BATCH_LENGTH));
}

/** Pairs of a folder and a row, with those of each folder together. */
function* byFolder(
  rows: Column,
  length: number,
  columns: readonly string[],
  folderOf: (row: unknown) => string,
): Iterable<Batch> {
  const [numbers, folders] = [new Int32Array(length), new Map<string, number>()];
  const demand: Demand = { fields: new Map(columns.map((name) => [name, WHOLE])) };
  let row = 0;
  for (const batch of slices(batchOf(projected(rows, length, demand), length)))
    for (const record of recordsOf(batch)) {
      const folder = folderOf(record);
      if (!folders.has(folder)) folders.set(folder, folders.size);
      numbers[row++] = folders.get(folder) as number;
    }
  const { starts, positions } = arrange(numbers, folders.size);
  for (const [folder, number] of folders)
    for (let start = starts[number]; start < starts[number + 1]; start += BATCH_LENGTH) {
      const end = Math.min(starts[number + 1], start + BATCH_LENGTH);
      yield pairsOf(Array(end - start).fill(folder), pick(rows, positions, start, end), end - start);
    }
}
