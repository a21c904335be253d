// The form in which checkpoints and RocksDB hold one key's state. Checkpoints of all versions have these property names,
// so they cannot change. `rank` is the sequence number of the element that created the state.

export interface KeyRecord {
  key: unknown;
  rank: number;
  /** The time of the key's timer, or Infinity. */
  due: number;
}

export interface Tombstone {
  key: unknown;
  isDeleted: true;
}

export interface RollingRecord {
  started: boolean;
  accumulator: unknown;
  /** The time from which the accumulator no longer counts. */
  expires: number;
}

/** Of time windows and count windows. operators/slices.ts explains the optional fields, which only overlapping windows need. */
export interface SlicesRecord {
  slices: { start: number; accumulator: unknown; suffix?: unknown }[];
  /** The end of the next time window to fire, or the number of elements that a count window has seen. */
  cursor: number;
  split?: number;
  covered?: number;
  back?: unknown;
  hasBack?: boolean;
  /** For a count window, the timestamp of the latest element. */
  time?: number;
}

export interface SessionsRecord {
  sessions: { start: number; end: number; accumulator: unknown; fired: boolean }[];
  /** In older checkpoints, so many sessions at the start of the list no longer count. */
  expired?: number;
}

export interface ProcessRecord {
  value: unknown;
  expires: number;
  timers: number[];
  /** In older checkpoints, so many timers at the start of the list no longer count. */
  done?: number;
  /** The highest timestamp among the key's elements. */
  latest: number;
  /** How many timers the key has set since the end of input. */
  finalTimers?: number;
}

export interface BufferedJoinRecord {
  /** `unmatched` is there only if an outer join still owes a result for one of the elements. */
  sides: { times: number[]; values: unknown[]; unmatched?: boolean[] }[];
}

/** A window join's accumulator: the elements of each input. */
export type JoinedElements = [left: unknown[], right: unknown[]];
