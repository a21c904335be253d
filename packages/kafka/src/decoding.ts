import { isUtf8 } from 'node:buffer';
import { type Batch, batchOf, type Column, type Demand, isPrunable, NOTHING, structOf, WHOLE } from '@threadfold/codec';
import { Flaw, MessageReader, parseJson } from '@threadfold/io';
import { bodyOf, headersOf, keyOf, type Messages, type RawMessage } from './records.ts';
import type { Decode, KafkaSourceOptions, Position } from './types.ts';

export interface Decoding extends Pick<KafkaSourceOptions, 'format' | 'metadata' | 'bigIntegers'> {
  decode: Decode<unknown> | undefined;
}

type Fields = Record<string, (message: RawMessage, place: Position) => unknown>;

/** Turns messages into elements, with just the fields that the job reads. */
export class Decoder {
  readonly #json: MessageReader | undefined;
  readonly #fields: Fields;

  constructor(
    private readonly decoding: Decoding,
    demand: Demand,
  ) {
    const { decode, format, metadata } = decoding;
    const known = metadata && isPrunable(demand) ? demand.fields : undefined;
    const ofValue = metadata ? (known ? (known.get('value') ?? NOTHING) : WHOLE) : demand;
    if (format === 'json' && !decode) this.#json = new MessageReader(ofValue);
    // A copy, as a view would keep the whole response alive.
    const convert: (bytes: Buffer | null) => unknown = decode ? (bytes) => bytes && Buffer.from(bytes) : textOf;
    const all: Fields = {
      topic: (_, { topic }) => topic,
      partition: (_, { partition }) => partition,
      offset: ({ offset }) => offset,
      timestamp: ({ timestamp }) => timestamp,
      key: (message) => convert(keyOf(message)),
      headers: (message) => headersOf(message, convert),
    };
    this.#fields = Object.fromEntries(
      Object.entries(all).filter(([name]) => (decode || metadata) && (known?.has(name) ?? true)),
    );
  }

  /** Undefined if some message is bad, or the elements must be made one by one for another reason. */
  all(messages: Messages, place: Position): Batch | undefined {
    const values = this.#json?.read(messages);
    if (!values || !this.decoding.metadata) return values && batchOf(values.column, values.length);
    try {
      const columns = Object.values(this.#fields).map((read): Column => {
        const column: unknown[] = [];
        messages((message) => column.push(read(message, place)));
        return column;
      });
      return batchOf(structOf([...Object.keys(this.#fields), 'value'], [...columns, values.column]), values.length);
    } catch {
      return undefined;
    }
  }

  /** Throws for a bad message. */
  one(message: RawMessage, place: Position): unknown {
    const { decode, metadata } = this.decoding;
    const value = this.#valueOf(bodyOf(message));
    if (!decode && !metadata) return value;
    const whole: Record<string, unknown> = {};
    for (const name in this.#fields) whole[name] = this.#fields[name](message, place);
    whole.value = value;
    return decode ? decode(whole as never) : whole;
  }

  #valueOf(bytes: Buffer | null): unknown {
    const { decode, format } = this.decoding;
    if (bytes === null || decode || format === 'bytes') return bytes && Buffer.from(bytes);
    const value = format === 'text' ? textOf(bytes) : parseJson(textOf(bytes) as string, this.decoding);
    if (value instanceof Flaw) throw value;
    return value;
  }
}

function textOf(bytes: Buffer | null): string | null {
  const text = bytes?.toString() ?? null;
  if (text?.includes('\ufffd') && !isUtf8(bytes as Buffer))
    throw new Flaw('it holds bytes that are not UTF-8; read those with the option decode', 'BAD_ENCODING');
  return text;
}
