import type { Restored } from './operator.ts';

/**
 * When state expires after a write at `time`. A write behind the watermark counts from the watermark, or its state could be
 * gone at once. An element that is out of order shortens nothing. Infinity is a state that has had no limit so far.
 */
export function renewed(expires: number, time: number, watermark: number, ttl: number): number {
  const limit = (time < watermark && watermark < Infinity ? watermark : time) + ttl;
  return expires === Infinity ? limit : Math.max(expires, limit);
}

/** When restored state expires if the ttl has changed. State that had none counts as written at the checkpoint. */
export function underNewTtl(expires: number, { ttl: old = Infinity, watermark }: Restored, ttl: number): number {
  if (old < Infinity) return expires - old + ttl;
  return Number.isFinite(watermark) ? watermark + 1 + ttl : Infinity;
}
