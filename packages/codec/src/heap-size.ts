const SLOT = 8;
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

/** The same for the first `length` elements of a column, from evenly spaced samples. */
export function heapSizeOfColumn(column: ArrayLike<unknown>, length = column.length, samples = 32): number {
  if (ArrayBuffer.isView(column)) return length * SLOT;
  return sampled(length, samples, (index) => heapSizeOf(column[index]));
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
  if (value instanceof Date) return 96;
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
