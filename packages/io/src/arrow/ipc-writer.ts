// Frames record batches as an Arrow IPC file or stream. flechette encodes the metadata.
import { BodyCompressionMethod, CompressionType, EOS, MAGIC, MessageHeader } from '@uwdata/flechette/src/constants.js';
import { Builder } from '@uwdata/flechette/src/encode/builder.js';
import { writeFooter } from '@uwdata/flechette/src/encode/footer.js';
import { writeMessage } from '@uwdata/flechette/src/encode/message.js';
import { encodeRecordBatch } from '@uwdata/flechette/src/encode/record-batch.js';
import { encodeSchema } from '@uwdata/flechette/src/encode/schema.js';
import { Sink } from '@uwdata/flechette/src/encode/sink.js';
import type { Emit } from '../sink/types.ts';
import type { EncodedArrays } from './encode.ts';
import type { Block, Field } from './metadata.ts';

export type Compress = (bytes: Uint8Array) => Uint8Array;

const ZSTD = { codec: CompressionType.ZSTD, method: BodyCompressionMethod.BUFFER };
const padded = (length: number) => 8 * Math.ceil(length / 8);

export class IpcWriter {
  readonly #builder: Builder;
  readonly #blocks: Block[] = [];

  constructor(
    private readonly fields: Field[],
    private readonly form: 'file' | 'stream',
    emit: Emit,
  ) {
    this.#builder = new Builder(Object.assign(new Sink(), { write: emit }));
    if (form === 'file') this.#builder.addBuffer(MAGIC);
    writeMessage(this.#builder, MessageHeader.Schema, encodeSchema(this.#builder, { fields }), 0, []);
  }

  addBatch({ nodes, buffers }: EncodedArrays, zstd: Compress | undefined): void {
    const stored = buffers.map(({ buffer, byteOffset, byteLength }) => {
      const bytes = new Uint8Array(buffer, byteOffset, byteLength);
      return zstd && byteLength > 0 ? compressed(bytes, zstd) : bytes;
    });
    let bodyLength = 0;
    const regions = stored.map(({ length }) => {
      bodyLength += padded(length);
      return { offset: bodyLength - padded(length), length };
    });
    const header = encodeRecordBatch(this.#builder, { nodes, regions, variadic: [] }, zstd ? ZSTD : null);
    writeMessage(this.#builder, MessageHeader.RecordBatch, header, bodyLength, this.#blocks);
    for (const bytes of stored) this.#builder.addBuffer(bytes);
  }

  /** Adds a whole message of another file that has the same fields. */
  copyBatch(block: Block, message: Uint8Array): void {
    this.#blocks.push({ ...block, offset: this.#builder.outputBytes });
    this.#builder.addBuffer(message);
  }

  finish(): void {
    this.#builder.addBuffer(EOS);
    if (this.form === 'file') writeFooter(this.#builder, { fields: this.fields }, [], this.#blocks, null);
  }
}

/** A compressed buffer starts with its original length. */
function compressed(bytes: Uint8Array, zstd: Compress): Uint8Array {
  return Buffer.concat([new Uint8Array(BigInt64Array.of(BigInt(bytes.length)).buffer), zstd(bytes)]);
}
