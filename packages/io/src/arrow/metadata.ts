// Decodes the FlatBuffers metadata of Arrow IPC with flechette. That library trusts the length of each vector, and would
// exhaust the heap on a damaged one, so the lengths are checked first.
import type { DataType, Field } from '@uwdata/flechette';
import { MessageHeader } from '@uwdata/flechette/src/constants.js';
import { decodeBlocks } from '@uwdata/flechette/src/decode/block.js';
import { decodeDictionaryBatch } from '@uwdata/flechette/src/decode/dictionary-batch.js';
import { decodeRecordBatch } from '@uwdata/flechette/src/decode/record-batch.js';
import { decodeSchema } from '@uwdata/flechette/src/decode/schema.js';
import {
  readInt16,
  readInt32,
  readInt64,
  readObject,
  readOffset,
  readUint8,
  readVector,
} from '@uwdata/flechette/src/util/read.js';
import { check } from '../storage/errors.ts';

export type { DataType, Field };

export interface Schema {
  version: number;
  endianness: number;
  fields: Field[];
}

/** Describes a message's body. Both lists are in depth-first order of the schema's fields. */
export interface BatchLayout {
  length: number;
  nodes: { length: number; nullCount: number }[];
  regions: { offset: number; length: number }[];
  /** For each array of string views: its number of data buffers. */
  variadic: number[];
  compression?: { codec: number } | null;
}

export type Message = { bodyLength: number } & (
  | { type: 'schema'; schema: Schema }
  | { type: 'records'; layout: BatchLayout }
  | { type: 'dictionary'; layout: BatchLayout; id: number; isDelta: boolean }
);

/** Where a message is in a file. */
export interface Block {
  offset: number;
  metadataLength: number;
  bodyLength: number;
}

/** The positions of fields in the vtables of Arrow's Message.fbs, Schema.fbs and File.fbs. */
const MESSAGE = { version: 4, type: 6, header: 8, bodyLength: 10 };
const RECORD_BATCH = { nodes: 6, buffers: 8, variadic: 12 };
const DICTIONARY_BATCH = { data: 6 };
const SCHEMA = { fields: 6, metadata: 8 };
const FIELD = { typeId: 8, type: 10, children: 14, metadata: 16 };
const UNION = { typeId: 14, typeIds: 6 };
const FOOTER = { version: 4, schema: 6, dictionaries: 8, records: 10 };
const DEEPEST = 64;

export function parseMessage(bytes: Uint8Array): Message {
  const get = readObject(bytes, 0);
  const [version, header] = [get(MESSAGE.version, readInt16, 0) as 0, get(MESSAGE.header, readOffset, 0)];
  const [type, bodyLength] = [get(MESSAGE.type, readUint8, 0), get(MESSAGE.bodyLength, readInt64, 0)];
  check(header > 0 && bodyLength >= 0, 'a message has no valid header');
  if (type === MessageHeader.Schema) return { type: 'schema', bodyLength, schema: parseSchema(bytes, header, version) };
  const isRecords = type === MessageHeader.RecordBatch;
  check(isRecords || type === MessageHeader.DictionaryBatch, 'a message has an unknown type');
  const batch = isRecords ? header : readObject(bytes, header)(DICTIONARY_BATCH.data, readOffset, 0);
  checkVectors(bytes, batch, Object.values(RECORD_BATCH));
  if (isRecords)
    return { type: 'records', bodyLength, layout: decodeRecordBatch(bytes, header, version) as BatchLayout };
  const { id, isDelta, data } = decodeDictionaryBatch(bytes, header, version);
  return { type: 'dictionary', bodyLength, id, isDelta, layout: data as BatchLayout };
}

export function parseFooter(bytes: Uint8Array): { schema: Schema; dictionaries: Block[]; records: Block[] } {
  const get = readObject(bytes, 0);
  checkVectors(bytes, 0, [FOOTER.dictionaries, FOOTER.records]);
  const schema = get(FOOTER.schema, readOffset, 0);
  check(schema > 0, 'its footer has no schema');
  return {
    schema: parseSchema(bytes, schema, get(FOOTER.version, readInt16, 0)),
    dictionaries: get(FOOTER.dictionaries, decodeBlocks, []),
    records: get(FOOTER.records, decodeBlocks, []),
  };
}

function parseSchema(bytes: Uint8Array, at: number, version: number): Schema {
  let fields = 0;
  const checkFields = (parent: number, position: number, depth: number) => {
    for (const field of readVector(bytes, readObject(bytes, parent)(position, readOffset, 0), 4, readOffset)) {
      check(depth < DEEPEST && ++fields < bytes.length, 'its schema is nested too deeply');
      checkVectors(bytes, field, [FIELD.children, FIELD.metadata]);
      const get = readObject(bytes, field);
      if (get(FIELD.typeId, readUint8, 0) === UNION.typeId)
        checkVectors(bytes, get(FIELD.type, readOffset, 0), [UNION.typeIds]);
      checkFields(field, FIELD.children, depth + 1);
    }
  };
  checkVectors(bytes, at, Object.values(SCHEMA));
  checkFields(at, SCHEMA.fields, 0);
  return decodeSchema(bytes, at, version as 0) as Schema;
}

function checkVectors(bytes: Uint8Array, table: number, positions: number[]): void {
  const get = readObject(bytes, table);
  for (const vector of positions.map((position) => get(position, readOffset, 0)).filter(Boolean)) {
    const start = vector + readInt32(bytes, vector);
    const length = readInt32(bytes, start);
    check(start > 0 && length >= 0 && start + 4 + 4 * length <= bytes.length, 'its metadata points past its own end');
  }
}
