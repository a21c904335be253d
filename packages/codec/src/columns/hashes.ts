import { hashAny, hashString, mix } from '../keys.ts';
import { type CodedColumn, type Column, isTyped, Mark, sliceColumn, type TextColumn, wordsOf } from './column.ts';
import type { Dictionary } from './dictionary.ts';
import { grown } from './grow.ts';
import { pickWords } from './picking.ts';
import { valuesOf } from './values.ts';

const FNV_START = 0x811c9dc5 | 0;
const FNV_PRIME = 0x01000193;
const digits = new Uint8Array(10);
/** Those of a dictionary's first entries. */
const entryHashes = new WeakMap<Dictionary, { hashes: Int32Array; count: number }>();

/** `hashKey` of each value, with none of them made. */
export function hashesOf(column: Column, length: number): Int32Array {
  const hashes = partHashes(column, length, 0);
  for (let i = 0; i < length; i++) hashes[i] = mix(hashes[i]);
  return hashes;
}

function partHashes(column: Column, length: number, depth: number): Int32Array {
  if (column instanceof Int32Array) return column.slice(0, length);
  if (column instanceof BigInt64Array) return bigIntHashes(column, length);
  const hashes = new Int32Array(length);
  if (column instanceof Float64Array) return numberHashes(column, hashes);
  if (!isTyped(column) || column.type === 'list' || column.type === 'boolean' || column.type === 'variants') {
    const values = valuesOf(column, length);
    for (let i = 0; i < length; i++) hashes[i] = hashAny(values[i], depth);
    return hashes;
  }
  switch (column.type) {
    case 'date':
      return partHashes(column.times, length, depth);
    case 'coded':
      return codedHashes(column, hashes);
    case 'text':
      return textHashes(column, length);
    case 'nullable': {
      const inner = partHashes(column.inner, length, depth);
      for (let i = 0; i < length; i++)
        if (column.marks[i] !== 0) inner[i] = hashAny(column.marks[i] === Mark.null ? null : undefined, 0);
      return inner;
    }
    case 'parts':
      hashes.fill(1);
      for (const [n, part] of column.parts.entries()) {
        const inner = partHashes(part, length, depth + 1);
        const name = column.names && hashString(column.names[n]);
        if (name === undefined)
          for (let i = 0; i < length; i++) hashes[i] = mix((hashes[i] + inner[i]) | 0) + 0x3c6ef372;
        else for (let i = 0; i < length; i++) hashes[i] += mix(name ^ mix(inner[i]));
      }
      return hashes;
  }
}

function numberHashes(numbers: Float64Array, hashes: Int32Array): Int32Array {
  for (let i = 0; i < hashes.length; i++)
    hashes[i] = (numbers[i] | 0) === numbers[i] ? numbers[i] : hashAny(numbers[i], 0);
  return hashes;
}

/** Hashes each entry once, unless there are more new ones than rows. */
function codedHashes({ codes, dictionary }: CodedColumn, hashes: Int32Array): Int32Array {
  const [{ length }, { size }] = [hashes, dictionary];
  const known = entryHashes.get(dictionary) ?? { hashes: new Int32Array(0), count: 0 };
  if (size - known.count > length) return textHashes(dictionary.textOf(codes, length), length);
  if (size > known.hashes.length) known.hashes = grown(known.hashes, size);
  const added = sliceColumn(dictionary.entries, known.count, size) as TextColumn;
  known.hashes.set(textHashes(added, size - known.count), known.count);
  known.count = size;
  entryHashes.set(dictionary, known);
  pickWords(hashes, 0, known.hashes, codes, 0, length);
  return hashes;
}

function textHashes({ bytes, starts, ends }: TextColumn, length: number): Int32Array {
  const hashes = new Int32Array(length);
  for (let i = 0; i < length; i++) {
    let [hash, bits] = [FNV_START, 0];
    for (let at = starts[i], end = ends[i]; at < end; at++) {
      bits |= bytes[at];
      hash = Math.imul(hash ^ bytes[at], FNV_PRIME);
    }
    hashes[i] = bits < 128 ? hash : hashString(bytes.toString('utf8', starts[i], ends[i]));
  }
  return hashes;
}

/** A BigInt hashes as its decimal digits. */
function bigIntHashes(integers: BigInt64Array, length: number): Int32Array {
  const [hashes, words] = [new Int32Array(length), wordsOf(integers)];
  for (let i = 0; i < length; i++) {
    let rest = words[2 * i];
    if (rest < 0 || words[2 * i + 1] !== 0) {
      hashes[i] = hashAny(integers[i], 0);
      continue;
    }
    let count = 0;
    do {
      const tenth = (rest / 10) | 0;
      digits[count++] = 48 + rest - 10 * tenth;
      rest = tenth;
    } while (rest > 0);
    let hash = FNV_START;
    while (count > 0) hash = Math.imul(hash ^ digits[--count], FNV_PRIME);
    hashes[i] = ~hash;
  }
  return hashes;
}
