import type { ByteStream } from '../bytes/byte-stream.ts';

/** A file in an archive. */
export interface Entry {
  name: string;
  size: number;
  stream: ByteStream;
}

export type Compression = 'gzip' | 'zstd' | 'bzip2';
