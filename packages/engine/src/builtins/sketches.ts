import { hashKey, mix } from '@threadfold/codec';

// HyperLogLog: each register remembers the longest run of leading zeros among the hashes that fell to it.

export function emptySketch(relativeError: number): Uint8Array {
  return new Uint8Array(2 ** Math.max(4, Math.ceil(2 * Math.log2(1.054 / relativeError))));
}

export function mergeSketches(a: Uint8Array, b: Uint8Array): Uint8Array {
  return a.map((rank, register) => Math.max(rank, b[register]));
}

export function estimateDistinct(sketch: Uint8Array): number {
  const size = sketch.length;
  const empty = sketch.reduce((count, rank) => count + Number(rank === 0), 0);
  const raw = ((0.7213 / (1 + 1.079 / size)) * size * size) / sketch.reduce((total, rank) => total + 2 ** -rank, 0);
  // While registers are empty, their share is the better estimate; near 2^32, hashes collide and hide values.
  if (empty > 0 && raw <= 3 * size) return Math.round(size * Math.log(size / empty));
  return Math.round(-(2 ** 32) * Math.log1p(-Math.min(raw / 2 ** 32, 0.999)));
}

function addToSketch(sketch: Uint8Array, value: unknown): Uint8Array {
  const hash = mix(hashKey(value) + 0x9e3779b9);
  const register = hash & (sketch.length - 1);
  sketch[register] = Math.max(sketch[register], Math.clz32(mix(hash)) + 1);
  return sketch;
}

export const sketches = { addToSketch: () => addToSketch };
