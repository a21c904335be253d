// Decodes Avro values of any type, one at a time. avsc's own decoder gives instances of classes, wraps the branches of
// unions and refuses long integers, so its results would all have to be converted again.
import { defineOwn } from '@threadfold/codec';
import { LONGEST_LIST } from '../source/record-limit.ts';
import { check } from '../storage/errors.ts';
import { type Kind, partsOfKind } from '../table/kinds.ts';
import { checkedText, uuidText } from '../table/typed-columns.ts';
import { dateOf, integerOf, type ValueRules } from '../table/value-rules.ts';
import type { Cursor } from './cursor.ts';
import { type AvroRecord, type AvroType, optionalOf } from './schema.ts';

export type Decode = (cursor: Cursor) => unknown;

/** `kind` is the type that the value has in the whole table. `outer` has the decoders of the records that it lies in. */
export function decoderOf(type: AvroType, kind: Kind, rules: ValueRules, outer = new Map<AvroType, Decode>()): Decode {
  switch (type.is) {
    case 'null':
      return () => null;
    case 'boolean':
      return (cursor) => cursor.bytes[cursor.skip(1)] !== 0;
    case 'int':
    case 'long': {
      const read: Decode = type.is === 'int' ? (cursor) => cursor.int() : (cursor) => cursor.long();
      const convert = rules.forInteger(type.is === 'int' ? 'int32' : 'int64', kind);
      return convert ? (cursor) => convert(read(cursor)) : read;
    }
    case 'float':
      return (cursor) => cursor.bytes.readFloatLE(cursor.skip(4));
    case 'double':
      return (cursor) => cursor.bytes.readDoubleLE(cursor.skip(8));
    case 'string':
      return readString;
    case 'enum':
      return (cursor) => type.symbols[cursor.index(type.symbols.length)];
    case 'bytes':
      return (cursor) => new Uint8Array(cursor.take(type.size));
    case 'uuid':
      return (cursor) => uuidText(cursor.take(16));
    case 'decimal': {
      const convert = rules.forDecimal(type.scale, kind);
      return (cursor) => convert(integerOf(cursor.take(type.size)));
    }
    case 'date':
      return (cursor) => new Date(cursor.int() * 86_400_000);
    case 'timestamp': {
      const divisor = BigInt(type.ticksPerSecond / 1000);
      return (cursor) => dateOf(cursor.long(), divisor);
    }
    case 'duration':
      return (cursor) => {
        const bytes = cursor.take(12);
        return {
          months: bytes.readUInt32LE(),
          days: bytes.readUInt32LE(4),
          nanoseconds: BigInt(bytes.readUInt32LE(8)) * 1_000_000n,
        };
      };
    case 'array': {
      const item = decoderOf(type.inner, partsOfKind(kind).item, rules, outer);
      return (cursor) => itemsOf(cursor, item);
    }
    case 'map': {
      const value = decoderOf(type.inner, partsOfKind(kind).value, rules, outer);
      const entry = (cursor: Cursor) => [readString(cursor), value(cursor)];
      return (cursor) => Object.fromEntries(itemsOf(cursor, entry));
    }
    case 'union': {
      const branches = type.branches.map((branch) => decoderOf(branch, optionalOf(type) && kind, rules, outer));
      return (cursor) => branches[cursor.index(branches.length)](cursor);
    }
    case 'record':
      return outer.get(type) ?? recordDecoder(type, kind, rules, outer);
  }
}

export function readString(cursor: Cursor): string {
  const start = cursor.skip(cursor.int());
  const text = cursor.bytes.toString('utf8', start, cursor.position);
  // Decoding puts U+FFFD in place of invalid bytes, so only a text that has one needs the check.
  return text.includes('\ufffd') ? checkedText(cursor.bytes.subarray(start, cursor.position)) : text;
}

export function itemsOf<Item>(cursor: Cursor, read: (cursor: Cursor) => Item): Item[] {
  const items: Item[] = [];
  for (let count = cursor.itemCount(); count > 0; count = cursor.itemCount()) {
    check(items.length + count <= LONGEST_LIST, 'an array or a map is too long');
    for (; count > 0; count--) items.push(read(cursor));
  }
  return items;
}

/** A field that only other files of the table have is null. */
function recordDecoder(type: AvroRecord, kind: Kind, rules: ValueRules, outer: Map<AvroType, Decode>): Decode {
  const { fields: kinds = new Map<string, Kind>() } = partsOfKind(kind);
  const blank = {};
  for (const name of [...kinds.keys(), ...type.fields.keys()]) defineOwn(blank, name, null);
  const names = [...type.fields.keys()];
  const decode = (cursor: Cursor) => {
    const record: Record<string, unknown> = { ...blank };
    for (let n = 0; n < names.length; n++) record[names[n]] = fields[n](cursor);
    return record;
  };
  const within = new Map(outer).set(type, decode);
  const fields = [...type.fields].map(([name, field]) => decoderOf(field, kinds.get(name), rules, within));
  return decode;
}
