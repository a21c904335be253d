import { fstatSync } from 'node:fs';

/**
 * Lets messages of our own share stderr with whatever the job prints. It watches both streams' `write`, through which
 * the output of worker threads passes too.
 */
class SharedOutput {
  /** Characters that the job has printed since its last line break. */
  column = 0;
  /** Called before each write of the job's. */
  beforeWrite: (() => void) | undefined;
  readonly #write = process.stderr.write.bind(process.stderr);

  constructor() {
    this.#watch(process.stderr, true);
    this.#watch(process.stdout, goToOnePlace());
  }

  /** Writes to stderr unwatched. A reader that has gone away must not fail the job. */
  write(text: string): void {
    this.#write(text, (error) => error && process.stderr.once('error', () => {}));
  }

  /** Writes a whole line, after ending one that the job has left open. */
  writeLine(line: string): void {
    this.beforeWrite?.();
    this.write(`${this.column > 0 ? '\n' : ''}${line}\n`);
    this.column = 0;
  }

  #watch(stream: NodeJS.WriteStream, movesCursor: boolean): void {
    const { write } = stream;
    stream.write = (chunk: string | Uint8Array, ...rest: unknown[]) => {
      this.beforeWrite?.();
      const accepted = Reflect.apply(write, stream, [chunk, ...rest]);
      if (movesCursor) this.#advance(chunk);
      return accepted;
    };
  }

  #advance(chunk: string | Uint8Array): void {
    const lastBreak = typeof chunk === 'string' ? chunk.lastIndexOf('\n') : chunk.lastIndexOf(0x0a);
    this.column = lastBreak < 0 ? this.column + chunk.length : chunk.length - lastBreak - 1;
  }
}

/** As on a terminal, or after `2>&1`. */
function goToOnePlace(): boolean {
  try {
    // Without bigint, the result lands in a buffer that Node's realpath reads too; after a pipe, it skips links.
    const [out, err] = [1, 2].map((fd) => fstatSync(fd, { bigint: true }));
    return out.dev === err.dev && out.ino === err.ino;
  } catch {
    return false;
  }
}

let shared: SharedOutput | undefined;

/** The watch begins with the first call. */
export function sharedOutput(): SharedOutput {
  shared ??= new SharedOutput();
  return shared;
}
