// Turns a sink's results into the bytes of messages, and chooses their partitions.
import { show, ThreadfoldError } from '@threadfold/codec';
import { textOf, toJson, VarintWriter } from '@threadfold/io';
import { SchemaRegistry } from './avro/registry.ts';
import { registeredEncoder } from './avro/schemas.ts';
import type { RegistryAccess } from './options.ts';
import type { KafkaSinkOptions } from './types.ts';

export interface Encoding
  extends Pick<KafkaSinkOptions<unknown>, 'topic' | 'format' | 'encode' | 'key' | 'headers' | 'timestamp' | 'subject'> {
  registry: RegistryAccess | undefined;
  /** As JSON. */
  schema: string | undefined;
  keySchema: string | undefined;
}

type Field = string | Uint8Array | null;

const NO_HEADERS: [string, unknown][] = [];

const asText = (result: unknown) => (result instanceof Uint8Array ? result : textOf(result));

function asField(value: unknown): Field {
  if (value === undefined || value === null) return null;
  return typeof value === 'string' || value instanceof Uint8Array ? value : toJson(value);
}

/** Holds the last message that it has encoded, so that no object is made for each. */
export class Encoder {
  /** The key, the value and the headers, as a record stores them. */
  readonly body = new VarintWriter();
  time = 0;
  /** Undefined if it has no key. */
  keyHash: number | undefined;

  private constructor(
    private readonly encoding: Encoding,
    private readonly encodeValue: (result: unknown) => Field,
    private readonly encodeKey: (key: unknown) => Field,
  ) {}

  /** Registers the Avro schemas, if there are any. */
  static async open(encoding: Encoding, signal: AbortSignal): Promise<Encoder> {
    const { topic, format, encode, schema, keySchema, subject = `${topic}-value` } = encoding;
    const registry = encoding.registry && new SchemaRegistry(encoding.registry, signal);
    const avroValue = registry && format === 'avro' && (await registeredEncoder(registry, subject, schema, 'schema'));
    const avroKey =
      registry && keySchema && (await registeredEncoder(registry, `${topic}-key`, keySchema, 'keySchema'));
    const encodeValue = encode ?? (avroValue || (format === 'json' ? toJson : asText));
    return new Encoder(encoding, encodeValue, avroKey ? (key) => avroKey(key ?? null) : asField);
  }

  /** `now` is the time of a message that the option `timestamp` does not give one. */
  encode(result: unknown, now: number): void {
    const { body } = this;
    const { key, headers, timestamp } = this.encoding;
    const value = this.encodeValue(result);
    if (value !== null && typeof value !== 'string' && !(value instanceof Uint8Array))
      throw new ThreadfoldError(
        'INVALID_ARGUMENT',
        `The encode of kafkaSink gave ${show(value)} for ${show(result)}. Return text, bytes or null.`,
      );
    this.time = timestamp ? timeOf(timestamp(result), result) : now;
    body.length = 0;
    const keyStart = this.#write(key ? this.encodeKey(key(result)) : null);
    this.keyHash = keyStart === undefined ? undefined : murmur2(body.view, keyStart, body.length) & 0x7fffffff;
    this.#write(value);
    const entries = headers ? entriesOf(headers(result) ?? {}) : NO_HEADERS;
    body.varint(entries.length);
    for (const [name, header] of entries) for (const field of [name, asField(header)]) this.#write(field);
  }

  /** Gives the position of the field's bytes, if it has any. */
  #write(field: Field): number | undefined {
    return field === null ? void this.body.varint(-1) : this.body.prefixed(field);
  }
}

/** A Map, or a list of pairs, is taken as well as an object. */
function entriesOf(headers: object): [string, unknown][] {
  const entries: unknown[] = Symbol.iterator in Object(headers) ? [...(headers as unknown[])] : Object.entries(headers);
  if (entries.every((entry) => Array.isArray(entry) && entry.length === 2))
    return (entries as unknown[][]).map(([name, value]) => [String(name), value]);
  throw new ThreadfoldError(
    'INVALID_ARGUMENT',
    `The headers of kafkaSink gave ${show(headers)}. Return an object, such as { source: 'web' }.`,
  );
}

function timeOf(given: number | Date, result: unknown): number {
  const time = given instanceof Date ? given.getTime() : given;
  if (typeof time === 'number' && time >= 0 && time <= Number.MAX_SAFE_INTEGER) return Math.floor(time);
  throw new ThreadfoldError(
    'INVALID_TIMESTAMP',
    `The timestamp of kafkaSink gave ${show(given)} for ${show(result)}. Return a Date or milliseconds since 1970.`,
  );
}

const MURMUR = { seed: 0x9747b28c, factor: 0x5bd1e995 };

/** The hash by which Java's producer chooses a key's partition. The client's version uses BigInts, and is far slower. */
function murmur2(view: DataView, start: number, end: number): number {
  const { seed, factor } = MURMUR;
  let [hash, at] = [seed ^ (end - start), start];
  for (; at + 4 <= end; at += 4) {
    const word = Math.imul(view.getInt32(at, true), factor);
    hash = Math.imul(hash, factor) ^ Math.imul(word ^ (word >>> 24), factor);
  }
  for (let rest = at; rest < end; rest++) hash ^= view.getUint8(rest) << (8 * (rest - at));
  if (at < end) hash = Math.imul(hash, factor);
  hash = Math.imul(hash ^ (hash >>> 13), factor);
  return hash ^ (hash >>> 15);
}
