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
import { folderNamer, type OutputTarget, syncStreamFiles, uniqueName, writePartition } from '@threadfold/io';
import { loadPostgres, type PostgresTarget } from '@threadfold/postgres';
import type { TableKind } from './committer.ts';

const BATCH_LENGTH = 1 << 13;

/** A partitioned table needs all of a part's rows at once to sort them, and a COPY should not stay open for long. */
export function takesRowsGradually(kind: TableKind, target: unknown): boolean {
  return (
    kind !== 'postgres' &&
    !(kind === 'delta' ? (target as AppendTarget).output : (target as OutputTarget)).settings.partitionBy
  );
}

/** The rows of one worker that go into one COPY, one file, or one file for each folder. */
export class Part {
  /** Whether `add` may be called again. */
  readonly takesMore: boolean;
  readonly #written: Promise<unknown>;
  readonly #output: OutputTarget | undefined;
  readonly #folderOf: ((row: unknown) => string) | undefined;
  /** Hands the writer its next batches, or undefined at the end. It is replaced each time that the writer asks for more. */
  #give!: (batches: Iterable<Batch> | undefined) => void;
  #next = this.#nextBatches();
  #onTaken = () => {};

  /** `position` rises from one part of a worker to its next, so that an upsert can tell which row of a key is the last. */
  constructor(kind: TableKind, target: unknown, position: number) {
    this.takesMore = takesRowsGradually(kind, target);
    if (kind === 'postgres') {
      this.#written = loadPostgres().then(({ copyRows }) =>
        copyRows(target as PostgresTarget, this.#batches(), position),
      );
      return;
    }
    const delta = kind === 'delta' ? (target as AppendTarget) : undefined;
    const output = { ...(delta?.output ?? (target as OutputTarget)), stem: `part-${uniqueName()}` };
    const [{ partitionBy }, task] = [output.settings, { partition: 0, attempt: 'stream' }];
    this.#output = output;
    this.#folderOf = partitionBy && (delta ? partitionFolderOf(delta.partitionColumns) : folderNamer(partitionBy));
    this.#written = delta
      ? loadDelta().writePart({ ...delta, output }, this.#batches(), task)
      : writePartition(output, task, this.#batches());
  }

  /** Resolves when the writer no longer needs the rows. */
  async add(rows: Column, length: number): Promise<void> {
    const taken = new Promise<void>((resolve) => (this.#onTaken = resolve));
    const columns = this.#output?.settings.partitionBy;
    this.#give(
      columns && this.#folderOf ? byFolder(rows, length, columns, this.#folderOf) : slices(batchOf(rows, length)),
    );
    await Promise.race([taken, this.#written]);
  }

  /** Gives what the main thread needs in order to commit the part. */
  finish(): Promise<unknown> {
    this.#give(undefined);
    return this.#written;
  }

  /** Resolves when this part, and the earlier ones of its worker, are durable. */
  async sync(): Promise<void> {
    if (this.#output) await syncStreamFiles(this.#output.place);
  }

  #nextBatches(): Promise<Iterable<Batch> | undefined> {
    return new Promise((resolve) => (this.#give = resolve));
  }

  /** The writers of saves pull their input, while a stream pushes it. */
  async *#batches(): AsyncGenerator<Batch> {
    for (let batches = await this.#next; batches; batches = await this.#next) {
      yield* batches;
      this.#next = this.#nextBatches();
      this.#onTaken();
    }
  }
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
