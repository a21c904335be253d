import { type Column, isTyped } from './columns/column.ts';

const SLOT = 8;
const DATE_BYTES = 96;
const SAMPLES = 8;
/** Objects that one estimate may visit; cycles and huge graphs end here. */
const MOST_VISITS = 2000;
const DEEPEST = 64;

let visitsLeft = 0;

/** Roughly how many bytes a value holds in memory, with the slot that points to it. Large collections are sampled. */
export function heapSizeOf(value: unknown): number {
  visitsLeft = MOST_VISITS;
  return sizeOf(value, []);
}

/** The same for the first `length` values of a column, once they are made real. Arrays are judged by even samples. */
export function heapSizeOfColumn(column: Column, length: number, samples = 32): number {
  if (!isTyped(column)) {
    if (ArrayBuffer.isView(column)) return length * (column instanceof BigInt64Array ? SLOT + 32 : SLOT);
    return sampled(length, samples, (index) => heapSizeOf(column[index]));
  }
  switch (column.type) {
    case 'boolean':
      return length * SLOT;
    case 'date':
      return length * (SLOT + DATE_BYTES);
    case 'coded': {
      const {
        codes,
        dictionary: { offsets },
      } = column;
      return sampled(length, samples, (index) => SLOT + 24 + offsets[codes[index] + 1] - offsets[codes[index]]);
    }
    case 'text':
      return length * (SLOT + 24) + totalLength(column.starts, column.ends, length);
    case 'nullable':
    case 'variants':
    case 'typedArrays':
      return heapSizeOfColumn(column.inner, length, samples);
    case 'parts': {
      const own = SLOT + (column.names ? 24 + 12 * column.parts.length : 48);
      return column.parts.reduce(
        (total: number, part) => total + heapSizeOfColumn(part, length, samples),
        length * own,
      );
    }
    case 'list':
      return length * (SLOT + 48) + heapSizeOfColumn(column.items, column.bounds[length] - column.bounds[0], samples);
  }
}

/** The same for a column as it is, in which typed values take far less. */
export function bytesOfColumn(column: Column, length: number, samples: number): number {
  if (!isTyped(column)) return ArrayBuffer.isView(column) ? length * SLOT : heapSizeOfColumn(column, length, samples);
  if (column.type === 'text' || column.type === 'coded') return heapSizeOfColumn(column, length, samples) - 24 * length;
  if ('inner' in column) return length + bytesOfColumn(column.inner, length, samples);
  if (column.type === 'list')
    return length * SLOT + bytesOfColumn(column.items, column.bounds[length] - column.bounds[0], samples);
  if (column.type !== 'parts') return length * SLOT;
  return column.parts.reduce((total: number, part) => total + bytesOfColumn(part, length, samples), 0);
}

function totalLength(starts: Int32Array, ends: Int32Array, length: number): number {
  let total = 0;
  for (let i = 0; i < length; i++) total += ends[i] - starts[i];
  return total;
}

function sampled(length: number, samples: number, sizeAt: (index: number) => number): number {
  const count = Math.min(length, samples);
  let total = 0;
  for (let n = 0; n < count; n++) total += sizeAt(Math.floor(((n + 0.5) * length) / count));
  return count === 0 ? 0 : (total * length) / count;
}

function sizeOf(value: unknown, ancestors: object[]): number {
  if (typeof value === 'string') return SLOT + 24 + value.length * (isWide(value) ? 2 : 1);
  if (typeof value === 'bigint') return SLOT + 32;
  if (typeof value !== 'object' || value === null) return SLOT;
  if (visitsLeft-- <= 0 || ancestors.length > DEEPEST || ancestors.includes(value)) return SLOT;
  ancestors.push(value);
  const size = contentSize(value, ancestors);
  ancestors.pop();
  return SLOT + size;
}

// Looking at a long string would flatten it, which for one that grows by concatenation costs more than it tells.
function isWide(text: string): boolean {
  return text.length > 4096 || /[\u0100-\uffff]/.test(text);
}

function contentSize(value: object, ancestors: object[]): number {
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return 100 + value.byteLength;
  if (value instanceof Date) return DATE_BYTES;
  if (value instanceof Map || value instanceof Set) {
    const entries = value[Symbol.iterator]();
    return 160 + 24 * value.size + sampled(value.size, SAMPLES, () => sizeOf(entries.next().value, ancestors));
  }
  // An array that grows by push keeps up to half as much again in reserve.
  if (Array.isArray(value)) {
    return 48 + 2 * value.length + sampled(value.length, SAMPLES, (index) => sizeOf(value[index], ancestors));
  }
  const fields = Object.values(value);
  const overhead = fields.length > 64 ? 64 : 12;
  return (
    24 + overhead * fields.length + sampled(fields.length, 4 * SAMPLES, (index) => sizeOf(fields[index], ancestors))
  );
}
