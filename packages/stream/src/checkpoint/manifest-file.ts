// The one file of a checkpoint that is ever replaced. Replacing it commits the checkpoint, so only one stream may do that.
import { mkdirSync } from 'node:fs';
import { open, rename } from 'node:fs/promises';
import { join } from 'node:path';
import { ThreadfoldError } from '@threadfold/codec';
import { below, fileSystemOf, Lock, type ObjectStore, sync } from '@threadfold/io';
import { bytesInput, type CheckpointLocation, type FramedInput, openInput } from '../state/frames.ts';
import { STATE_FOLDER } from '../state/state-files.ts';

export const MANIFEST = 'checkpoint';

export interface ManifestFile {
  acquire(): Promise<void>;
  /** Undefined if there is none. */
  open(label: string): (FramedInput & { close?(): void }) | undefined;
  /** Replaces it whole or not at all. `hasNewFiles` says that it lists state files that the last one did not. */
  replace(bytes: Uint8Array, hasNewFiles: boolean): Promise<void>;
  /** Throws if another stream is known to have taken over. */
  verify(): void;
  release(): void;
}

export function manifestIn(folder: CheckpointLocation): ManifestFile {
  return folder.path.startsWith('s3://') ? new S3Manifest(folder) : new LocalManifest(folder);
}

/** A lock file keeps other streams out, and a rename replaces the manifest. */
class LocalManifest implements ManifestFile {
  readonly #lock: Lock;

  constructor(private readonly folder: CheckpointLocation) {
    this.#lock = new Lock(join(folder.path, 'lock'), (holder) => {
      const message = `${holder} is running a stream with the checkpoints in ${folder.path}. Give each stream a folder of its own; if none is running, delete ${this.#lock.path}.`;
      return new ThreadfoldError('CHECKPOINT_IN_USE', message);
    });
  }

  async acquire(): Promise<void> {
    mkdirSync(this.folder.path, { recursive: true });
    await this.#lock.acquire();
  }

  open(label: string) {
    return openInput(this.folder, MANIFEST, label);
  }

  async replace(bytes: Uint8Array, hasNewFiles: boolean): Promise<void> {
    const { path } = this.folder;
    const draft = join(path, `${MANIFEST}.draft`);
    this.verify();
    if (hasNewFiles) for (const each of [join(path, STATE_FOLDER), path]) sync(each);
    const handle = await open(draft, 'w');
    try {
      await handle.writeFile(bytes);
      await handle.sync();
    } finally {
      await handle.close();
    }
    this.verify();
    await rename(draft, join(path, MANIFEST));
    sync(path);
  }

  verify(): void {
    this.#lock.verify();
  }

  release(): void {
    this.#lock.release();
  }
}

/** S3 has no locks. A conditional write replaces the manifest, so of two streams, the second to write one fails. */
class S3Manifest implements ManifestFile {
  readonly #objects: ObjectStore;
  readonly #path: string;
  /** As this stream last read or wrote it. */
  #content: Uint8Array | undefined;
  #hasWritten = false;

  constructor(private readonly folder: CheckpointLocation) {
    this.#objects = fileSystemOf(folder.path, folder.s3).objects;
    this.#path = below(folder.path, MANIFEST);
  }

  async acquire(): Promise<void> {}

  open(label: string) {
    const content = this.#objects.get(this.#path);
    if (this.#hasWritten && !content?.equals(this.#content as Uint8Array)) throw this.#inUse();
    this.#content = content;
    return content && bytesInput(content, label);
  }

  async replace(bytes: Uint8Array): Promise<void> {
    if (!this.#objects.putIf(this.#path, bytes, this.#content)) throw this.#inUse();
    [this.#content, this.#hasWritten] = [bytes, true];
  }

  verify(): void {}
  release(): void {}

  #inUse(): ThreadfoldError {
    const message = `Another stream has written a checkpoint to ${this.folder.path} since this one last did. Give each stream a folder of its own.`;
    return new ThreadfoldError('CHECKPOINT_IN_USE', message);
  }
}
