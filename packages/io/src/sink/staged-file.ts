import type { WritableFile } from '../storage/file-system.ts';
import { fileSystemOf } from '../storage/locate.ts';
import { createStreamFile } from './stream-staging.ts';
import type { OutputTarget, Piece, TableOutput } from './types.ts';

/** One file of the output, in as many pieces as its writer needs. */
export class StagedFile {
  readonly pieces: Piece[] = [];
  #open: WritableFile | undefined;
  #bytes = 0;

  constructor(
    private readonly target: OutputTarget,
    private readonly name: string,
    private readonly attempt: string,
  ) {
    // A folder that cannot be written should fail the task before its work, not after.
    this.#file();
  }

  readonly emit = (bytes: Uint8Array): void => {
    this.#bytes += bytes.length;
    this.#file().write(bytes);
  };

  readonly end: TableOutput['end'] = (records, schema, footer) => {
    this.pieces.push({ name: this.name, receipt: this.#file().finish(), records, bytes: this.#bytes, schema, footer });
    [this.#open, this.#bytes] = [undefined, 0];
  };

  discardOpen(): void {
    this.#open?.discard();
  }

  #file(): WritableFile {
    const { place, settings, isStream } = this.target;
    if (isStream) this.#open ??= createStreamFile(place, settings.s3);
    this.#open ??= fileSystemOf(place, settings.s3).create(place, this.name, `${this.attempt}-${this.pieces.length}`);
    return this.#open;
  }
}
