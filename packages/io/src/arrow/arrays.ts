// Assigns the buffers in a message's body to the schema's fields. A buffer is read and decompressed only when it is first
// used, so a job pays nothing for the columns that it leaves out.
import { CompressionType, Type, UnionMode, Version } from '@uwdata/flechette/src/constants.js';
import { BEST_RATIO, unpackBlock } from '../packing/blocks.ts';
import { unpackLz4Frame } from '../packing/lz4.ts';
import { check } from '../storage/errors.ts';
import { type IpcInput, readWithin } from './messages.ts';
import type { BatchLayout, Block, DataType, Field } from './metadata.ts';

/** The values of one field in one record batch, in Arrow's columnar layout. */
export interface ArrowArray {
  type: DataType;
  /** The name of its extension type, such as `arrow.uuid`. */
  extension: string | undefined;
  length: number;
  nullCount: number;
  /** The validity bitmap is number 0, for every type that has one. */
  buffer(index: number): Buffer;
  children: ArrowArray[];
}

/** A body up to this size is read at once, as that costs less than a read for each buffer. */
const SMALL_BODY = 256 << 10;
/** On S3 every read is a request. */
const SMALL_REMOTE_BODY = 16 << 20;
const STORED_AS_IT_IS = -1;

export const childrenOf = (type: DataType): Field[] => ('children' in type ? type.children : []);
export const extensionOf = ({ metadata }: Field) => metadata?.get('ARROW:extension:name');

export function arraysOf(
  input: IpcInput,
  block: Block,
  layout: BatchLayout,
  fields: Field[],
  version: number,
): ArrowArray[] {
  const bufferAt = bufferReader(input, block, layout);
  let [nodes, buffers, views] = [0, 0, 0];
  const arrayOf = (field: Field): ArrowArray => {
    const [{ type }, node, first] = [field, layout.nodes[nodes++], buffers];
    const isView = type.typeId === Type.Utf8View || type.typeId === Type.BinaryView;
    const count = bufferCountOf(type, version) + (isView ? layout.variadic[views++] : 0);
    buffers += count;
    check(node?.length >= 0 && buffers <= layout.regions.length, 'a record batch does not fit its schema');
    // Before version 5, a union had a validity bitmap that nothing used.
    const skipped = Number(type.typeId === Type.Union && version < Version.V5);
    const loaded: Buffer[] = [];
    const buffer = (index: number) => {
      check(index >= 0 && index + skipped < count, 'an array points to a buffer that it lacks');
      loaded[index] ??= bufferAt(first + skipped + index);
      return loaded[index];
    };
    return { type, extension: extensionOf(field), ...node, buffer, children: childrenOf(type).map(arrayOf) };
  };
  const arrays = fields.map(arrayOf);
  check(
    nodes === layout.nodes.length && arrays.every(({ length }) => length === layout.length),
    'a record batch does not fit its schema',
  );
  return arrays;
}

function bufferCountOf(type: DataType, version: number): number {
  switch (type.typeId) {
    case Type.Null:
    case Type.RunEndEncoded:
      return 0;
    case Type.Struct:
    case Type.FixedSizeList:
      return 1;
    case Type.Union:
      return Number(version < Version.V5) + (type.mode === UnionMode.Dense ? 2 : 1);
    case Type.Utf8:
    case Type.LargeUtf8:
    case Type.Binary:
    case Type.LargeBinary:
    case Type.ListView:
    case Type.LargeListView:
      return 3;
    default:
      return 2;
  }
}

function bufferReader(input: IpcInput, block: Block, { regions, compression }: BatchLayout): (index: number) => Buffer {
  const start = block.offset + block.metadataLength;
  const isSmall = block.bodyLength <= (input.path.startsWith('s3:') ? SMALL_REMOTE_BODY : SMALL_BODY);
  let body: Buffer | undefined;
  return (index) => {
    const { offset, length } = regions[index];
    check(offset >= 0 && length >= 0 && offset + length <= block.bodyLength, 'a buffer lies outside its record batch');
    if (isSmall) body ??= readWithin(input, start, block.bodyLength);
    const stored =
      body && offset % 8 === 0 ? body.subarray(offset, offset + length) : readWithin(input, start + offset, length);
    return compression && length > 0 ? decompressed(stored, compression.codec) : stored;
  };
}

function decompressed(stored: Buffer, codec: number): Buffer {
  const [size, packed] = [Number(stored.readBigInt64LE()), stored.subarray(8)];
  if (size === STORED_AS_IT_IS) return packed;
  check(size >= 0 && size <= BEST_RATIO * packed.length, 'a buffer has an impossible size');
  const bytes = Buffer.allocUnsafeSlow(size);
  if (size === 0) return bytes;
  if (codec === CompressionType.ZSTD) unpackBlock('Zstandard', packed, bytes);
  else unpackLz4Frame(packed, bytes);
  return bytes;
}

interface ArrayClass<View> {
  new (buffer: ArrayBufferLike, byteOffset: number, length: number): View;
  BYTES_PER_ELEMENT: number;
}

/** Views the items from `start` up to `end` of one of the array's buffers. */
export function itemsOf<View>(
  View: ArrayClass<View>,
  array: ArrowArray,
  index: number,
  start: number,
  end: number,
): View {
  const [{ buffer, byteOffset, length }, size] = [array.buffer(index), View.BYTES_PER_ELEMENT];
  check(end * size <= length, 'a buffer is too short');
  return new View(buffer, byteOffset + start * size, end - start);
}

/** A byte for each bit of a bitmap, flipped if `flip` is 1. */
export function bitsOf(array: ArrowArray, index: number, start: number, end: number, flip = 0): Uint8Array {
  const [bitmap, bits] = [itemsOf(Uint8Array, array, index, 0, Math.ceil(end / 8)), new Uint8Array(end - start)];
  for (let row = start; row < end; row++) bits[row - start] = ((bitmap[row >>> 3] >> (row & 7)) & 1) ^ flip;
  return bits;
}

/** Integers of any width that count or point to something, such as offsets and dictionary indexes. */
export function positionsOf(
  array: ArrowArray,
  index: number,
  View: unknown,
  start: number,
  end: number,
): ArrayLike<number> {
  const items = itemsOf(View as ArrayClass<Int32Array | BigInt64Array>, array, index, start, end);
  if (items.BYTES_PER_ELEMENT < 8) return items as Int32Array;
  const [words, numbers] = [
    new Int32Array(items.buffer, items.byteOffset, 2 * items.length),
    new Float64Array(items.length),
  ];
  for (let n = 0; n < numbers.length; n++) numbers[n] = words[2 * n + 1] * 2 ** 32 + (words[2 * n] >>> 0);
  return numbers;
}

/** The offsets of some rows of strings or lists, less the `first` of them. None may pass `limit`. */
export function boundsOf(
  array: ArrowArray,
  start: number,
  end: number,
  limit: number,
): { first: number; bounds: Int32Array } {
  const bounds = new Int32Array(end - start + 1);
  // An empty array need not have even one offset.
  if (end === start) return { first: 0, bounds };
  const offsets = positionsOf(array, 1, (array.type as { offsets: unknown }).offsets, start, end + 1);
  const [first, last] = [offsets[0], offsets[end - start]];
  let areValid = first >= 0 && last <= limit && last - first < 2 ** 31;
  for (let n = 1; n < bounds.length; n++) {
    if (offsets[n] < offsets[n - 1]) areValid = false;
    bounds[n] = offsets[n] - first;
  }
  check(areValid, 'an array has invalid offsets');
  return { first, bounds };
}
