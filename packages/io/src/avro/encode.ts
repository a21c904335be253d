// Encodes JavaScript values in Avro's binary encoding. It takes the forms that the decoders give, and refuses any value that
// would not come back the same, except that a float is rounded.
import { types } from 'node:util';
import { show } from '@threadfold/codec';
import { VarintWriter } from '../bytes/varint-writer.ts';
import { unscaledOf } from '../sink/decimals.ts';
import { isKeyed, unwritable } from '../sink/values.ts';
import { encodedDefault } from './defaults.ts';
import { type AvroRecord, type AvroType, describeType } from './schema.ts';

const DAY_MS = 86_400_000;
const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

/** Why a value was not written. It is returned, not thrown, since a union tries its branches in turn. */
interface Mismatch {
  /** The fields and indexes that lead to the value. */
  path: (string | number)[];
  problem: string;
  value: unknown;
}

type Encode = (value: unknown, out: VarintWriter) => Mismatch | undefined;

/** Each result starts with `prefix`, and is valid until the next call. */
export function avroEncoder(type: AvroType, prefix: Uint8Array): (value: unknown) => Uint8Array {
  const [encode, out] = [encoderOf(type, new Map()), new VarintWriter()];
  out.raw(prefix);
  return (value) => {
    out.length = prefix.length;
    const mismatch = encode(value, out);
    if (!mismatch) return out.bytes.subarray(0, out.length);
    const place = mismatch.path.length > 0 ? `its field ${mismatch.path.join('.')}` : 'it';
    throw unwritable(
      value,
      `as Avro: ${place} is ${show(mismatch.value)}, and the schema ${mismatch.problem}`,
      'Convert it with map first, or change the schema.',
    );
  };
}

function encoderOf(type: AvroType, records: Map<AvroType, Encode>): Encode {
  const problem = `wants ${describeType(type)}`;
  const mismatch = (value: unknown): Mismatch => ({ path: [], problem, value });
  /** For a type that is stored as an integer. `convert` gives undefined if the value does not fit. */
  const varint =
    (convert: (value: unknown) => number | bigint | undefined): Encode =>
    (value, out) => {
      const integer = convert(value);
      return integer === undefined ? mismatch(value) : void out.varint(integer);
    };
  /** For a type that is stored as `bytes`, or as `fixed` if it has a size. */
  const binary =
    (size: number | undefined, convert: (value: unknown) => Uint8Array | undefined): Encode =>
    (value, out) => {
      const bytes = convert(value);
      if (!bytes || bytes.length !== (size ?? bytes.length)) return mismatch(value);
      return void (size === undefined ? out.prefixed(bytes) : out.raw(bytes));
    };
  switch (type.is) {
    case 'null':
      return (value) => (value === null || value === undefined ? undefined : mismatch(value));
    case 'boolean':
      // The zigzag form of -1 is the byte 1.
      return varint((value) => (typeof value === 'boolean' ? -Number(value) : undefined));
    case 'int':
      return varint((value) => integerOf(value, 32));
    case 'long':
      return varint((value) => integerOf(value, 64));
    case 'date':
      return varint((value) => integerOf(timeOf(value) / DAY_MS, 32));
    case 'timestamp': {
      const factor = type.ticksPerSecond / 1000;
      return varint((value) => {
        const time = timeOf(value);
        return Number.isInteger(time)
          ? (integerOf(time * factor, 64) ?? integerOf(BigInt(time) * BigInt(factor), 64))
          : undefined;
      });
    }
    case 'enum': {
      const indexes = new Map<unknown, number>(type.symbols.map((symbol, index) => [symbol, index]));
      return varint((value) => indexes.get(value));
    }
    case 'float':
    case 'double':
      return (value, out) => {
        if (typeof value !== 'number') return mismatch(value);
        if (type.is === 'float' && Number.isFinite(value) && !Number.isFinite(Math.fround(value)))
          return mismatch(value);
        out.reserve(8);
        out.length =
          type.is === 'float' ? out.bytes.writeFloatLE(value, out.length) : out.bytes.writeDoubleLE(value, out.length);
        return undefined;
      };
    case 'string':
      return (value, out) => (typeof value === 'string' ? void out.prefixed(value) : mismatch(value));
    case 'bytes':
      return binary(type.size, (value) => (value instanceof Uint8Array ? value : undefined));
    case 'uuid':
      return binary(16, (value) =>
        typeof value === 'string' && UUID.test(value) ? Buffer.from(value.replaceAll('-', ''), 'hex') : undefined,
      );
    case 'decimal':
      // A BigInt could be the value itself, or what `decimals: 'bigint'` gives for it.
      return binary(type.size, (value) =>
        typeof value === 'bigint' && type.scale > 0
          ? undefined
          : twosComplement(unscaledOf(value, `decimal(${type.precision},${type.scale})`), type.size),
      );
    case 'duration':
      return binary(12, durationBytes);
    case 'array': {
      const encode = encoderOf(type.inner, records);
      return (value, out) => (Array.isArray(value) ? writeBlock(value, undefined, encode, out) : mismatch(value));
    }
    case 'map': {
      const encode = encoderOf(type.inner, records);
      return (value, out) => {
        const entries = value instanceof Map ? [...value] : isKeyed(value) ? Object.entries(value) : undefined;
        if (!entries?.every(([key]) => typeof key === 'string')) return mismatch(value);
        return writeBlock(
          entries.map(([, item]) => item),
          entries.map(([key]) => key),
          encode,
          out,
        );
      };
    }
    case 'union':
      return unionEncoder(type.branches, records, mismatch);
    case 'record':
      return records.get(type) ?? recordEncoder(type, records, mismatch);
  }
}

/** The items of an array, or of a map if there are `keys`. */
function writeBlock(
  items: unknown[],
  keys: string[] | undefined,
  encode: Encode,
  out: VarintWriter,
): Mismatch | undefined {
  if (items.length > 0) out.varint(items.length);
  for (let n = 0; n < items.length; n++) {
    if (keys) out.prefixed(keys[n]);
    const mismatch = encode(items[n], out);
    if (mismatch) return within(keys?.[n] ?? n, mismatch);
  }
  return void out.varint(0);
}

/** The first branch that takes the value is used. A float comes last, since it may round, and so does a record that needs defaults. */
function unionEncoder(
  types: AvroType[],
  records: Map<AvroType, Encode>,
  ofUnion: (value: unknown) => Mismatch,
): Encode {
  const branches = types
    .map((type, index) => ({ index, type, isFloat: type.is === 'float', encode: encoderOf(type, records) }))
    .sort((a, b) => Number(a.isFloat) - Number(b.isFloat));
  const hasChoice = types.filter(({ is }) => is === 'record' || is === 'map').length > 1;
  const exactFirst = (value: object) => {
    const lacksFields = ({ type }: { type: AvroType }) =>
      Number(type.is === 'record' && type.fields.size > Object.keys(value).length);
    return branches.toSorted((a, b) => lacksFields(a) - lacksFields(b));
  };
  return (value, out) => {
    const start = out.length;
    let inner: Mismatch | undefined;
    for (const { index, encode } of hasChoice && isKeyed(value) ? exactFirst(value) : branches) {
      out.length = start;
      out.varint(index);
      const mismatch = encode(value, out);
      if (!mismatch) return undefined;
      if (mismatch.path.length > 0) inner ??= mismatch;
    }
    return inner ?? ofUnion(value);
  };
}

/** A property that is missing or undefined takes its field's default. One that the schema lacks is refused, not dropped. */
function recordEncoder(
  type: AvroRecord,
  records: Map<AvroType, Encode>,
  ofRecord: (value: unknown) => Mismatch,
): Encode {
  const encodeRecord: Encode = (record, out) => {
    if (!isKeyed(record)) return ofRecord(record);
    for (const { name, encode, fallback, isInherited } of fields) {
      const value = isInherited && !Object.hasOwn(record, name) ? undefined : record[name];
      const mismatch = value === undefined && fallback ? void out.raw(fallback) : encode(value, out);
      if (mismatch) return within(name, mismatch);
    }
    for (const name in record)
      if (!type.fields.has(name) && record[name] !== undefined)
        return { path: [name], problem: 'has no such field', value: record[name] };
    return undefined;
  };
  records.set(type, encodeRecord);
  const fields = Array.from(type.fields, ([name, field]) => ({
    name,
    encode: encoderOf(field, records),
    fallback: encodedDefault(type, name),
    isInherited: name in Object.prototype,
  }));
  return encodeRecord;
}

function within(step: string | number, mismatch: Mismatch): Mismatch {
  mismatch.path.unshift(step);
  return mismatch;
}

/** A number beyond 2^53 may have been rounded already, so only a BigInt may be that large. */
function integerOf(value: unknown, bits: 32 | 64): number | bigint | undefined {
  if (typeof value === 'bigint') return BigInt.asIntN(bits, value) === value ? value : undefined;
  if (typeof value !== 'number') return undefined;
  return (bits === 32 ? (value | 0) === value : Number.isSafeInteger(value)) ? value : undefined;
}

/** A number counts as milliseconds since 1970, whatever the schema's unit. Any other value gives NaN. */
const timeOf = (value: unknown) =>
  typeof value === 'number' ? value : types.isDate(value) ? value.getTime() : Number.NaN;

/** Big-endian, in `size` bytes or else in as few as will do. */
function twosComplement(integer: bigint | undefined, size: number | undefined): Buffer | undefined {
  if (integer === undefined) return undefined;
  let length = size ?? 1;
  for (; BigInt.asIntN(8 * length, integer) !== integer; length++);
  return Buffer.from(
    BigInt.asUintN(8 * length, integer)
      .toString(16)
      .padStart(2 * length, '0'),
    'hex',
  );
}

function durationBytes(value: unknown): Uint8Array | undefined {
  const { months, days, nanoseconds } = Object(value);
  const isWhole = typeof nanoseconds === 'bigint' && nanoseconds % 1_000_000n === 0n;
  const parts = [months, days, isWhole ? Number(nanoseconds / 1_000_000n) : undefined];
  return parts.every((part) => typeof part === 'number' && part >>> 0 === part)
    ? new Uint8Array(Uint32Array.from(parts).buffer)
    : undefined;
}
