import { hashKey, mix } from './keys.ts';
import { bytesOf, classify, isConstant, timeOf } from './kinds.ts';

// Stream checkpoints hold these numbers, inside accumulators, so they must never change.

const SEEDS = [0x243f6a88, 0x13198a2e];
const Tag = { number: 1, array: 2, object: 3, date: 4, bytes: 5, map: 6, set: 7, constant: 8 } as const;
const float = new Float64Array(1);
const halves = new Int32Array(float.buffer);

/** A whole number of 53 bits that equal keys share, and others only by chance. `hashKey` is too short for that. */
export function fingerprintOf(key: unknown): number {
  // This refuses what cannot be a key.
  if (Object(key) === key || typeof key === 'symbol') hashKey(key);
  return (mix(lane(key, SEEDS[0])) >>> 11) * 2 ** 32 + (mix(lane(key, SEEDS[1])) >>> 0);
}

const next = (hash: number, word: number) => mix(hash ^ word) + 0x3c6ef372;

function textLane(text: string, seed: number): number {
  let hash = seed ^ text.length;
  for (let i = 0; i < text.length; i++) {
    hash = Math.imul(hash ^ text.charCodeAt(i), 0x5bd1e995);
    hash ^= hash >>> 15;
  }
  return hash;
}

function lane(key: unknown, seed: number): number {
  if (typeof key === 'string') return textLane(key, seed);
  if (typeof key === 'number') {
    // Adding zero makes one value of both zeros.
    float[0] = key + 0;
    return Number.isNaN(key) ? next(seed, Tag.number) : next(next(next(seed, Tag.number), halves[0]), halves[1]);
  }
  if (typeof key === 'function' || typeof key === 'symbol') return next(seed, Tag.constant);
  if (typeof key !== 'object' || key === null) return textLane(String(key), textLane(typeof key, seed));
  return objectLane(key, seed);
}

function objectLane(key: object, outer: number): number {
  const { kind, custom } = classify(key);
  const seed = custom ? textLane(String(key.constructor?.name), outer) : outer;
  const inOrder = (items: ArrayLike<unknown>, tag: number) =>
    Array.from(items).reduce((hash: number, item) => next(hash, lane(item, outer)), next(seed, tag));
  const inAnyOrder = (items: Iterable<unknown>, tag: number) =>
    [...items].reduce((hash: number, item) => (hash + mix(lane(item, outer))) | 0, next(seed, tag));
  if (custom && isConstant(key)) return seed;
  if (kind === 'array') return inOrder(key as unknown[], Tag.array);
  if (kind === 'view' || kind === 'buffer') return inOrder(bytesOf(key as ArrayBufferView), Tag.bytes);
  if (kind === 'object') return inAnyOrder(Object.entries(key), Tag.object);
  if (kind === 'map' || kind === 'set') return inAnyOrder(key as Iterable<unknown>, Tag[kind]);
  return kind === 'date' ? lane(timeOf(key), next(seed, Tag.date)) : textLane(String(key), ~seed);
}
