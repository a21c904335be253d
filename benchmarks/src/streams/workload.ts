// The events and windows of the stream benchmark. peers/flink has the same in Java.

export const KEYS = 10_000;
export const DISORDER_MS = 200;
const PER_MS = 100;
const EPOCH = 1_700_000_000_000;

export const WINDOWS = {
  tumbling: 'Tumbling, 5 s',
  sliding: 'Sliding, 10 s every 2 s',
  session: 'Session, 500 ms gap',
};
export type WindowsName = keyof typeof WINDOWS;

export interface Event {
  key: number;
  time: number;
  value: number;
}

/** Keys come at random, and each event is up to `DISORDER_MS` behind, so that none is late. */
export function* events(count: number, onStart: () => void): Generator<Event> {
  onStart();
  for (let n = 0; n < count; n++) {
    const hash = mix(n);
    const time = EPOCH + Math.floor(n / PER_MS) - (Math.floor(hash / KEYS) % DISORDER_MS);
    yield { key: hash % KEYS, time, value: hash % 97 };
  }
}

/** MurmurHash3's last step, cut to 30 bits. */
export function mix(value: number): number {
  let hash = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) >>> 2;
}

/** Summed over all results, this compares them whatever their order. */
export function digestOf({
  key,
  start,
  end,
  value,
}: {
  key: number;
  start: number;
  end: number;
  value: number;
}): number {
  return (key * 7919 + start * 31 + end + value * 104_729) % 1_000_003;
}
