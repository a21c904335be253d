// Turns messages into a stream's elements. If all messages of a response are well-formed, their values go straight into
// columns, with only the fields that the job reads. Otherwise each is decoded by itself, and the bad ones are reported.
import { isUtf8 } from 'node:buffer';
import {
  type Batch,
  batchOf,
  type Column,
  isPrunable,
  isTyped,
  NOTHING,
  show,
  structOf,
  ThreadfoldError,
  WHOLE,
} from '@threadfold/codec';
import { Flaw, MessageReader, parseJson, toJson } from '@threadfold/io';
import { type Arrival, OFFSET_FIELD, type ReaderOptions } from '@threadfold/stream';
import { AvroDecoder } from './avro/decoder.ts';
import { SchemaRegistry } from './avro/registry.ts';
import type { RegistryAccess } from './options.ts';
import { bodyOf, headersOf, keyOf, type Messages, type RawMessage } from './records.ts';
import { type Decode, type KafkaSourceOptions, nameOf, type Position, type TopicPartition } from './types.ts';

type Options = 'format' | 'keyFormat' | 'metadata' | 'bigIntegers' | 'int64' | 'decimals' | 'onBadRecord';

export interface Decoding extends Pick<KafkaSourceOptions, Options> {
  decode: Decode<unknown> | undefined;
  registry: RegistryAccess | undefined;
  schema: string | undefined;
}

export interface Decoded extends Pick<Arrival, 'skipped' | 'events'> {
  batch: Batch;
  /** The message that stops the stream. The batch has those before it. */
  failure?: { error: Error; offset: number };
}

/** Skipping such a message would drop good data. */
const NEVER_SKIPPED = ['AMBIGUOUS_DATA', 'SCHEMA_MISMATCH'];

export class Decoder {
  readonly #json: MessageReader | undefined;
  readonly #avro: { key?: AvroDecoder; value?: AvroDecoder } = {};
  /** The properties that an element has beside `value`, if it is a whole message. */
  readonly #metadata: Record<string, (message: RawMessage, place: TopicPartition) => unknown>;
  readonly #events: NonNullable<Arrival['events']> = [];

  constructor(
    private readonly decoding: Decoding,
    private readonly options: ReaderOptions,
    signal: AbortSignal,
  ) {
    const [{ decode, format, keyFormat, metadata }, { demand }] = [decoding, options];
    const known = metadata && isPrunable(demand) ? demand.fields : undefined;
    const ofValue = metadata ? (known ? (known.get('value') ?? NOTHING) : WHOLE) : demand;
    if (format === 'json' && !decode) this.#json = new MessageReader(ofValue);
    if (decoding.registry) {
      const registry = new SchemaRegistry(decoding.registry, signal);
      const warn = (topic: string, message: string) => void this.#events.push({ kind: 'warning', topic, message });
      if (format === 'avro')
        this.#avro.value = new AvroDecoder(registry, { ...decoding, part: 'value', demand: ofValue, warn });
      if (keyFormat === 'avro' && (known?.has('key') ?? true))
        this.#avro.key = new AvroDecoder(registry, {
          ...decoding,
          part: 'key',
          schema: undefined,
          demand: WHOLE,
          warn,
        });
    }
    // The bytes are copied, as a view would keep the whole response alive.
    const convert: (bytes: Buffer | null) => unknown = decode ? (bytes) => bytes && Buffer.from(bytes) : textOf;
    const all: Record<string, (message: RawMessage, place: TopicPartition) => unknown> = {
      topic: (_, { topic }) => topic,
      partition: (_, { partition }) => partition,
      offset: ({ offset }) => offset,
      timestamp: ({ timestamp }) => timestamp,
      key: (message) => (this.#avro.key ? this.#avro.key.one(message) : convert(keyOf(message))),
      headers: (message) => headersOf(message, convert),
    };
    this.#metadata = Object.fromEntries(
      Object.entries(all).filter(([name]) => (decode || metadata) && (known?.has(name) ?? true)),
    );
  }

  /** If so, `loadSchemas` must be awaited before these messages are decoded. */
  lacksSchemas(messages: Messages): boolean {
    return Object.values(this.#avro).filter((avro) => avro.lacksSchemas(messages)).length > 0;
  }

  async loadSchemas(): Promise<void> {
    for (const avro of Object.values(this.#avro)) await avro.loadSchemas();
  }

  /** The batch is valid until the next call. `next` is the offset after the messages, if they start at the position's. */
  decode(messages: Messages, place: Position, next?: number): Decoded {
    const batch = this.#asColumns(messages, place, next);
    return { ...(batch ? { batch } : this.#oneByOne(messages, place)), events: this.#events.splice(0) };
  }

  #asColumns(messages: Messages, place: Position, next: number | undefined): Batch | undefined {
    const values = this.#json?.read(messages) ?? this.#avro.value?.all(messages);
    if (!values) return undefined;
    const column = this.decoding.metadata ? this.#withMetadata(values.column, messages, place) : values.column;
    if (!column || !this.options.addsOffsets) return column && batchOf(column, values.length);
    if (!isTyped(column) || column.type !== 'parts' || !column.names || column.names.includes(OFFSET_FIELD))
      return undefined;
    const offsets = offsetsOf(messages, values.length, place.offset, next);
    return batchOf(structOf([...column.names, OFFSET_FIELD], [...column.parts, offsets]), values.length);
  }

  /** Undefined if a key or a header is bad. */
  #withMetadata(values: Column, messages: Messages, place: TopicPartition): Column | undefined {
    try {
      const columns = Object.values(this.#metadata).map((read): Column => {
        const column: unknown[] = [];
        messages((message) => column.push(read(message, place)));
        return column;
      });
      return structOf([...Object.keys(this.#metadata), 'value'], [...columns, values]);
    } catch {
      return undefined;
    }
  }

  #oneByOne(messages: Messages, place: TopicPartition): Decoded {
    const elements: unknown[] = [];
    let [skipped, failure] = [0, undefined as Decoded['failure']];
    messages((message) => {
      try {
        if (!failure) elements.push(this.#elementOf(message, place));
      } catch (cause) {
        const flaw = this.#flawOf(cause);
        const maySkip = !NEVER_SKIPPED.includes(flaw.code);
        if (maySkip && this.decoding.onBadRecord === 'skip')
          return this.#noteSkipped(message, place, flaw, skipped++ === 0);
        const fix = maySkip ? "\nTo go on without such messages, pass { onBadRecord: 'skip' }." : '';
        const error = new ThreadfoldError(
          flaw.code,
          describe(message, place, flaw) + fix,
          cause instanceof Error ? { cause } : undefined,
        );
        failure = { error, offset: message.offset };
      }
    });
    return { batch: batchOf(elements), skipped, failure };
  }

  #flawOf(cause: unknown): Flaw {
    if (cause instanceof Flaw) return cause;
    if (this.decoding.decode || !(cause instanceof ThreadfoldError)) return new Flaw(`decode threw ${cause}`);
    return new Flaw(cause.message.replace(/\.$/, ''), cause.code);
  }

  #noteSkipped(message: RawMessage, place: TopicPartition, flaw: Flaw, warns: boolean): void {
    if (warns) {
      const text = `skipped ${describe(message, place, flaw)}\nThe metric droppedRecords counts such messages.`;
      this.#events.push({ kind: 'warning', topic: 'skipped', message: text });
    }
    if (!this.options.savesSkipped) return;
    const [{ topic, partition }, body] = [place, bodyOf(message)];
    const content = body && (isUtf8(body) ? { text: body.toString() } : { base64: body.toString('base64') });
    this.#events.push({
      kind: 'skipped',
      line: toJson({ topic, partition, offset: message.offset, reason: flaw.reason, ...content }),
    });
  }

  #elementOf(message: RawMessage, place: TopicPartition): unknown {
    const { decode, metadata } = this.decoding;
    let element = this.#valueOf(message);
    if (decode || metadata) {
      const whole: Record<string, unknown> = {};
      for (const name in this.#metadata) whole[name] = this.#metadata[name](message, place);
      whole.value = element;
      element = decode ? decode(whole as never) : whole;
    }
    // Only plain objects ever lose fields, so no other element needs to be read again.
    if (this.options.addsOffsets && Object(element) === element && Object.getPrototypeOf(element) === Object.prototype)
      (element as Record<string, unknown>)[OFFSET_FIELD] = message.offset;
    return element;
  }

  #valueOf(message: RawMessage): unknown {
    if (this.#avro.value) return this.#avro.value.one(message);
    const [{ decode, format }, bytes] = [this.decoding, bodyOf(message)];
    if (bytes === null || decode || format === 'bytes') return bytes && Buffer.from(bytes);
    const value = format === 'text' ? textOf(bytes) : parseJson(textOf(bytes) as string, this.decoding);
    if (value instanceof Flaw) throw value;
    return value;
  }
}

function offsetsOf(messages: Messages, length: number, first: number, next: number | undefined): Float64Array {
  const offsets = new Float64Array(length);
  let row = 0;
  // Only compaction and transactions leave gaps, and without any the messages need not be parsed again.
  if (first + length === next) for (; row < length; row++) offsets[row] = first + row;
  else messages(({ offset }) => (offsets[row++] = offset));
  return offsets;
}

function describe(message: RawMessage, place: TopicPartition, { reason }: Flaw): string {
  return `${nameOf(place)}, offset ${message.offset}: ${reason}.\n  ${show(bodyOf(message)?.toString('utf8', 0, 200))}`;
}

function textOf(bytes: Buffer | null): string | null {
  const text = bytes?.toString() ?? null;
  if (text?.includes('\ufffd') && !isUtf8(bytes as Buffer))
    throw new Flaw('it holds bytes that are not UTF-8; read those with the option decode', 'BAD_ENCODING');
  return text;
}
