import { fingerprintOf } from '@threadfold/codec';

const MOST_EXACT = 4096;
/** The standard error is 1.04 over the square root of this. */
const REGISTERS = 1 << 14;
const HASH_BITS = 32;

/** The values' fingerprints while they are few, then HyperLogLog's registers. Plain data, so that it can cross a shuffle. */
export interface DistinctCount {
  seen: Set<number> | Uint8Array;
}

export function noDistinctCount(): DistinctCount {
  return { seen: new Set() };
}

export function addToDistinctCount(sketch: DistinctCount, value: unknown): DistinctCount {
  note(sketch, fingerprintOf(value));
  return sketch;
}

function note(sketch: DistinctCount, fingerprint: number): void {
  const { seen } = sketch;
  if (ArrayBuffer.isView(seen)) {
    const register = (fingerprint / 2 ** HASH_BITS) & (REGISTERS - 1);
    seen[register] = Math.max(seen[register], Math.clz32(fingerprint) + 1);
  } else if (seen.add(fingerprint).size > MOST_EXACT) takeRegisters(sketch, new Uint8Array(REGISTERS));
}

function takeRegisters(sketch: DistinctCount, registers: Uint8Array): void {
  const fingerprints = sketch.seen;
  sketch.seen = registers;
  for (const fingerprint of fingerprints) note(sketch, fingerprint);
}

/** Changes `a`, and leaves `b` as it is. */
export function mergeDistinctCounts(a: DistinctCount, { seen }: DistinctCount): DistinctCount {
  if (!ArrayBuffer.isView(seen)) for (const fingerprint of seen) note(a, fingerprint);
  else if (!ArrayBuffer.isView(a.seen)) takeRegisters(a, new Uint8Array(seen));
  else for (let n = 0; n < REGISTERS; n++) a.seen[n] = Math.max(a.seen[n], seen[n]);
  return a;
}

/** By Ertl's estimator (arXiv:1702.01284), which has no range in which it is biased. */
export function distinctCountOf({ seen }: DistinctCount): number {
  if (!ArrayBuffer.isView(seen)) return seen.size;
  let [empty, weight] = [0, 0];
  for (const rank of seen) {
    if (rank === 0) empty++;
    else weight += 2 ** -rank;
  }
  const estimate = REGISTERS ** 2 / (2 * Math.LN2) / (weight + REGISTERS * weightOfEmpty(empty / REGISTERS));
  return Math.max(MOST_EXACT + 1, Math.round(estimate));
}

function weightOfEmpty(share: number): number {
  let weight = share;
  for (let [power, factor] = [share * share, 1]; power > 1e-20; power *= power, factor *= 2) weight += power * factor;
  return weight;
}
