// The immutable files that hold keyed state, as a worker writes and reads them. A file is MAGIC and then frames (frames.ts),
// each of which is a block of records. A worker only starts each write, and goes on with the stream while it completes.
import { below, fileSystemOf, type PendingPut } from '@threadfold/io';
import { type CheckpointLocation, damaged, framesIn, openInput, unusable } from './frames.ts';
import type { StateFile } from './saved-state.ts';

/** Within a checkpoint's folder. */
export const STATE_FOLDER = 'keyed-state';
export const STATE_FILE = /^[\da-f-]{36}\.state$/;

export const MAGIC = Buffer.from('TFSTATE3');
/** An upload holds its bytes in memory, so a worker that has more in progress waits for the oldest. */
const MOST_UPLOADS = 4;

export class StateFiles {
  readonly #pending: PendingPut[] = [];

  constructor(private readonly folder: CheckpointLocation) {}

  write(bytes: Uint8Array): Pick<StateFile, 'name' | 'bytes'> {
    const [{ path, s3 }, name] = [this.folder, `${crypto.randomUUID()}.state`];
    try {
      this.#pending.at(-MOST_UPLOADS)?.wait();
      this.#pending.push(fileSystemOf(path, s3).objects.startPut(below(path, `${STATE_FOLDER}/${name}`), bytes));
    } catch (error) {
      throw unusable(path, error);
    }
    return { name, bytes: bytes.length };
  }

  /** Resolves when the files that have been written so far are durable. */
  async sync(): Promise<void> {
    try {
      for (const put of this.#pending.splice(0)) await put.finish();
    } catch (error) {
      throw unusable(this.folder.path, error);
    }
  }

  *blocksIn({ name, bytes }: StateFile): Iterable<Uint8Array> {
    const label = `The checkpoint in ${this.folder.path}`;
    const input = openInput(this.folder, `${STATE_FOLDER}/${name}`, `${label}, in its file ${name},`);
    if (!input) throw damaged(label, `its file ${STATE_FOLDER}/${name} is missing`);
    try {
      if (input.size !== bytes || !MAGIC.equals(input.read(0, MAGIC.length)))
        throw damaged(label, `its file ${name} is not the one that was written`);
      yield* framesIn(input, MAGIC.length);
    } finally {
      input.close();
    }
  }
}
