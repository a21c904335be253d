// How a message names its schema in the registry. It starts with one of two prefixes, and its Avro value follows:
//
//   0, then the schema's number in 4 bytes          1, then the schema's GUID in 16 bytes
//
// A producer may also put the prefix into a header, and the message is then just the value.
import { uuidText } from '@threadfold/io';
import { headersOf, type RawMessage } from '../records.ts';

export type Part = 'key' | 'value';
export type SchemaId = number | string;

const PREFIX_BYTES = [5, 17];

export function prefixOf(id: number): Uint8Array {
  const prefix = Buffer.alloc(PREFIX_BYTES[0]);
  prefix.writeInt32BE(id, 1);
  return prefix;
}

/** Finds the schema and the bytes of one part of each message. It is refilled, so that no object is made for a message. */
export class Envelope {
  /** Undefined if the part has no valid prefix. */
  id: SchemaId | undefined;
  start = 0;
  end = 0;
  readonly #header: string;

  constructor(private readonly part: Part) {
    this.#header = `__${part}_schema_id`;
  }

  /** Gives false if the part is null. */
  open(message: RawMessage): boolean {
    const { bytes } = message;
    const length = this.part === 'key' ? message.keyLength : message.length;
    if (length < 0) return false;
    this.start = this.part === 'key' ? message.keyStart : message.start;
    this.end = this.start + length;
    const hasHeaders = bytes[message.start + Math.max(0, message.length)] !== 0;
    const header = hasHeaders ? headersOf(message, (value) => value)[this.#header] : undefined;
    this.id = header ? idIn(header, 0, header.length) : idIn(bytes, this.start, length);
    if (!header && this.id !== undefined) this.start += PREFIX_BYTES[bytes[this.start]];
    return true;
  }
}

function idIn(bytes: Buffer, start: number, length: number): SchemaId | undefined {
  if (!(length >= PREFIX_BYTES[bytes[start]])) return undefined;
  if (bytes[start] === 0) return bytes.readInt32BE(start + 1);
  return uuidText(bytes.subarray(start + 1, start + PREFIX_BYTES[1]));
}
