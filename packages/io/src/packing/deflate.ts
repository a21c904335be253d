import type * as Minizlib from 'minizlib';
import { type ByteStream, piecesOf } from '../bytes/byte-stream.ts';
import { corruptFile } from '../storage/errors.ts';
import { load } from './load.ts';

/** Deflate expands at most a thousandfold, so small pieces keep memory bounded. */
const PIECE_BYTES = 1 << 14;

class Inflater {
  readonly #stream: Minizlib.Gunzip;
  #output: Buffer[] = [];
  #failure: Error | undefined;

  constructor(
    private readonly format: 'gzip' | 'zip',
    private readonly path: string,
  ) {
    const { Gunzip, InflateRaw } = load<typeof Minizlib>('minizlib');
    this.#stream = new (format === 'gzip' ? Gunzip : InflateRaw)({ chunkSize: 1 << 16 } as Minizlib.ZlibOptions);
    this.#stream.on('data', (piece) => this.#output.push(Buffer.from(piece)));
    this.#stream.on('error', (error) => {
      this.#failure = error as Error;
    });
  }

  /** How many bytes of the last piece were used. */
  get used(): number {
    return (this.#stream.handle as unknown as { bytesWritten: number }).bytesWritten;
  }

  /** With no piece, checks that the data has ended. */
  inflate(piece?: Buffer): Buffer[] {
    this.#output = [];
    if (piece) this.#stream.write(piece);
    else this.#stream.end();
    const failure = this.#failure;
    if (failure) throw corruptFile(this.path, `is truncated or damaged ${this.format} (${failure.message})`, failure);
    return this.#output;
  }

  close(): void {
    this.#stream.close();
  }
}

export function* gunzipped(source: ByteStream, path: string): Generator<Uint8Array> {
  let inflater = new Inflater('gzip', path);
  try {
    for (let piece of piecesOf(source, PIECE_BYTES)) {
      for (;;) {
        yield* inflater.inflate(piece);
        // zlib stops for good, and says nothing, at a zero byte after a member.
        const rest = piece.subarray(inflater.used);
        const next = rest.findIndex((byte) => byte !== 0);
        if (next < 0) break;
        inflater.close();
        [inflater, piece] = [new Inflater('gzip', path), rest.subarray(next)];
      }
    }
    yield* inflater.inflate();
  } finally {
    inflater.close();
  }
}

export function* inflated(source: ByteStream, path: string): Generator<Uint8Array> {
  const inflater = new Inflater('zip', path);
  try {
    for (const piece of piecesOf(source, PIECE_BYTES)) yield* inflater.inflate(piece);
    yield* inflater.inflate();
  } finally {
    inflater.close();
  }
}
