// Decodes the keys or the values of messages by the schemas that they name.
//
// Decoding is synchronous, and the registry is not. So `lacksSchemas` only notes the ids that are new, `loadSchemas` fetches
// them, and the caller then reads those messages again. That happens once for each schema.
import type { Column, Demand } from '@threadfold/codec';
import { type AvroMessages, type AvroType, Flaw, loadAvroMessages } from '@threadfold/io';
import type { Messages, RawMessage } from '../records.ts';
import type { KafkaSourceOptions } from '../types.ts';
import type { SchemaRegistry } from './registry.ts';
import { typeOfOption, typeOfRegistered } from './schemas.ts';
import { Envelope, type Part, type SchemaId } from './wire-format.ts';

export interface AvroDecoding extends Pick<KafkaSourceOptions, 'int64' | 'decimals'> {
  part: Part;
  /** The reader's schema, as JSON. */
  schema: string | undefined;
  demand: Demand;
  warn(topic: string, message: string): void;
}

/** What is known of one id. An error is thrown when a message needs it, so that the messages before that one still count. */
type Entry = { messages: AvroMessages; renew(): AvroMessages } | { error: unknown };

export class AvroDecoder {
  readonly #entries = new Map<SchemaId, Entry>();
  readonly #missing = new Set<SchemaId>();
  readonly #envelope: Envelope;
  #reader: AvroType | undefined;

  constructor(
    private readonly registry: SchemaRegistry,
    private readonly decoding: AvroDecoding,
  ) {
    this.#envelope = new Envelope(decoding.part);
  }

  lacksSchemas(messages: Messages): boolean {
    const envelope = this.#envelope;
    let [last, lacks] = [undefined as SchemaId | undefined, false];
    messages((message) => {
      if (!envelope.open(message) || envelope.id === last || envelope.id === undefined) return;
      last = envelope.id;
      if (this.#entries.has(last)) return;
      this.#missing.add(last);
      lacks = true;
    });
    return lacks;
  }

  async loadSchemas(): Promise<void> {
    const { schema } = this.decoding;
    if (schema !== undefined) this.#reader ??= await typeOfOption(schema, 'schema');
    for (const id of this.#missing) this.#entries.set(id, await this.#entryOf(id));
    this.#missing.clear();
  }

  async #entryOf(id: SchemaId): Promise<Entry> {
    const [{ AvroMessages }, label] = [await loadAvroMessages(), `schema ${id}`];
    const found = await this.registry.find(id);
    if (!found)
      return { error: new Flaw(`its ${this.decoding.part} names the ${label}, which the registry does not have`) };
    try {
      const writer = await typeOfRegistered(this.registry, found, label);
      const renew = () => new AvroMessages({ ...this.decoding, label, writer, reader: this.#reader ?? writer });
      return { messages: renew(), renew };
    } catch (error) {
      if (Object(error).code !== 'SCHEMA_MISMATCH') throw error;
      return { error };
    }
  }

  /** Undefined unless all messages are valid records of one schema. */
  all(messages: Messages): { column: Column; length: number } | undefined {
    const [envelope, ids] = [this.#envelope, new Set<SchemaId | undefined>()];
    let last: SchemaId | undefined | null = null;
    messages((message) => {
      const id = envelope.open(message) ? envelope.id : undefined;
      if (id !== last) ids.add(id);
      last = id;
    });
    const entry = ids.size === 1 ? this.#entries.get([...ids][0] as SchemaId) : undefined;
    if (!entry || 'error' in entry) return undefined;
    try {
      return entry.messages.all((visit) =>
        messages((message) => envelope.open(message) && visit(message.bytes, envelope.start, envelope.end)),
      );
    } catch {
      // Its columns are half filled. The caller now decodes the messages one by one, and so finds the bad one.
      entry.messages = entry.renew();
      return undefined;
    }
  }

  /** Throws for a bad message. */
  one(message: RawMessage): unknown {
    const [envelope, { part }] = [this.#envelope, this.decoding];
    if (!envelope.open(message)) return null;
    if (envelope.id === undefined) throw new Flaw(`its ${part} does not start with the id of a schema in the registry`);
    const entry = this.#entries.get(envelope.id) as Entry;
    if ('error' in entry) throw entry.error;
    try {
      return entry.messages.one(message.bytes, envelope.start, envelope.end);
    } catch (error) {
      const { code, message: reason } = error as Error & { code?: string };
      if (code === 'SCHEMA_MISMATCH') throw error;
      const isValueRule = code === 'BAD_RECORD' || code === 'AMBIGUOUS_DATA';
      throw isValueRule
        ? new Flaw(reason.replace(/\.$/, ''), code)
        : new Flaw(`its ${part} does not fit schema ${envelope.id}: ${reason}`);
    }
  }
}
