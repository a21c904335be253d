// The state and timers of one worker's share of a keyed operator.
//
// An operator looks up a batch of keys at a time, and gets a group id for each. As in a hash aggregation, that is a dense
// number for one key. It has nothing to do with the key groups of checkpoints. A group id selects one row of numbers:
//
//   sequence   timer   the operator's fields...
//   17         5999    cursor, list header, accumulator index
//
// Whatever is not a number lies in a pool (accumulators, lists.ts, value-pool.ts), and the row holds its index. So most
// state takes no objects, and costs the garbage collector nothing. A key has one timer here, for the earliest
// thing that it must do. An operator that needs more keeps them in a list. Records store these two fields as `rank` and `due`.
//
// MemoryStore keeps every key in this table. DiskStore uses the table as a write-back cache over RocksDB.
import { type Column, grown, shred, sliceColumn } from '@threadfold/codec';
import { Grouper } from '@threadfold/engine';
import type { KeyRecord, Tombstone } from './records.ts';
import { TimerQueue } from './timer-queue.ts';

/** How an operator lays out one key's state. */
export interface StateLayout {
  /** The memory that its pools use. */
  readonly pooledBytes: number;
  /** The operator's part of the key's record, as a new object. See records.ts. */
  save(group: number): object;
  /** Fills the fields of a new row from a record. */
  load(group: number, record: never): void;
  /** Frees what the row holds in the pools. */
  release(group: number): void;
}

/** The sequence number of the element that created the state. It orders keys alike on any number of workers. */
const SEQUENCE = 0;
const TIMER = 1;
/** The offset of the operator's first field in a row. */
export const FIRST_FIELD = 2;

/** A key's standing relative to what has been written out. Those from `NEW` on have state. */
export const Status = {
  ABSENT: 0,
  /** It has no state now, but had when it was last written, so it needs a tombstone. */
  DELETED: 1,
  /** It has never been written. */
  NEW: 2,
  CHANGED: 3,
  /** It is unchanged, and the present compaction pass has yet to rewrite it. */
  UNCOMPACTED: 4,
  /** It is unchanged since it was last written. */
  CLEAN: 5,
} as const;
const { ABSENT, DELETED, NEW, CHANGED } = Status;

/** So many stale timers may stay in the queue, beyond one for each key. */
const MOST_STALE_TIMERS = 1 << 14;
const [SMALL_BATCH, ROWS_SCANNED] = [32, 1024];
const KEYS_PER_READ = 1024;
const MOST_BYTES_PER_READ = 4 << 20;

export abstract class StateStore {
  keys = new Grouper();
  rows = new Float64Array(0);
  /** The number of keys that have state. */
  size = 0;
  /** No timer is earlier than this. */
  nextTimer = Infinity;
  /** Set if `trim` has to be called before another timer can be taken. */
  isFull = false;
  protected statuses = new Uint8Array(0);
  protected timers = this.#newTimerQueue();
  /** Whether any key in the table has been written out, so that changes need tracking. */
  protected hasWrittenKeys = false;

  /** `width` is the length of a row. */
  constructor(
    protected readonly layout: StateLayout,
    readonly width: number,
  ) {}

  /** The most distinct keys that one call of `groupsOf` should be given. */
  abstract readonly batchLimit: number;
  abstract readonly needsTrim: boolean;
  /** Evicts the keys that need not stay in memory. All group ids become invalid. */
  abstract trim(): void;
  /** Appends the changes since the last call to the changelog, with some unchanged keys for its compaction. */
  abstract flush(): void;
  /** Runs `work`, which restores keys from files that the changelog goes on listing, so that they are not written again. */
  abstract withoutLogging(work: () => void): void;
  /** The changelog has kept no file, so the next `flush` has to write every key. */
  abstract markUnwritten(): void;
  close(): void {}

  /** An estimate of the memory in use. */
  get bytes(): number {
    return this.keys.size * (8 * this.width + 1) + this.keys.bytes + this.timers.bytes + this.layout.pooledBytes;
  }

  /** Whether the keys in use are so large that most time goes into reading and writing them. */
  get isThrashing(): boolean {
    return false;
  }

  get diskBytes(): number {
    return 0;
  }

  /**
   * The group id of each key, valid until the next call or `trim`. A user's function may change its state in place, so
   * all these keys count as changed.
   */
  groupsOf(keys: Column, length: number): Int32Array {
    const groups = this.keys.groupsOf(keys, length);
    if (this.keys.size > this.statuses.length) {
      this.statuses = grown(this.statuses, this.keys.size);
      this.rows = grown(this.rows, this.statuses.length * this.width);
    }
    if (this.hasWrittenKeys) markChanged(this.statuses, groups);
    if (this.timers.size > 2 * this.keys.size + MOST_STALE_TIMERS) this.rebuildTimers();
    return groups;
  }

  /** How many rows from `start` on may go into one call of `groupsOf`. */
  batchLengthAt(keys: Column, start: number, end: number): number {
    const { batchLimit } = this;
    if (batchLimit >= SMALL_BATCH) return Math.min(end - start, batchLimit);
    // Few keys fit, but a hot key may have many of the rows.
    const length = Math.min(end - start, ROWS_SCANNED);
    const groups = new Grouper().groupsOf(sliceColumn(keys, start, start + length), length);
    const beyond = groups.subarray(0, length).findIndex((group) => group >= batchLimit);
    return beyond < 0 ? length : Math.max(1, beyond);
  }

  has(group: number): boolean {
    return this.statuses[group] >= NEW;
  }

  /** Gives the key a row, in which the operator's fields are 0. */
  create(group: number, sequence: number): void {
    this.statuses[group] = this.statuses[group] === DELETED ? CHANGED : NEW;
    this.set(group, SEQUENCE, sequence);
    this.set(group, TIMER, Infinity);
    this.size++;
  }

  delete(group: number): void {
    const { rows, width } = this;
    this.layout.release(group);
    this.statuses[group] = this.statuses[group] === NEW ? ABSENT : DELETED;
    for (let at = group * width + FIRST_FIELD; at < (group + 1) * width; at++) rows[at] = 0;
    this.set(group, TIMER, Infinity);
    this.size--;
  }

  get(group: number, field: number): number {
    return this.rows[group * this.width + field];
  }

  set(group: number, field: number, value: number): void {
    this.rows[group * this.width + field] = value;
  }

  sequenceOf(group: number): number {
    return this.get(group, SEQUENCE);
  }

  timerOf(group: number): number {
    return this.get(group, TIMER);
  }

  /** Moves the key's timer only to an earlier time. If it turns out to fire too early, the operator sets the next one. */
  setTimer(group: number, time: number): void {
    if (time >= this.timerOf(group)) return;
    this.set(group, TIMER, time);
    this.timers.add(time, group);
    if (time < this.nextTimer) this.nextTimer = time;
  }

  /** Removes the entry at `nextTimer`, and gives its key's group id. It gives -1 for a timer that was moved or deleted. */
  takeTimer(_watermark: number): number {
    const time = this.timers.next;
    const group = this.timers.take();
    this.nextTimer = this.timers.next;
    return this.claimTimer(group, time);
  }

  protected claimTimer(group: number, time: number): number {
    if (this.timerOf(group) !== time) return -1;
    this.set(group, TIMER, Infinity);
    if (this.statuses[group] > CHANGED) this.statuses[group] = CHANGED;
    return group;
  }

  /** Applies the records of a checkpoint in order. `onRestored` is called for each key that gets state. */
  restore(records: (KeyRecord | Tombstone)[], onRestored: (group: number) => void): void {
    for (let start = 0; start < records.length; ) {
      if (this.needsTrim) this.trim();
      const some = records.slice(start, start + this.batchLimit);
      const groups = this.groupsOf(
        shred(
          some.map(({ key }) => key),
          some.length,
        ),
        some.length,
      );
      for (const [n, record] of some.entries()) {
        if (this.has(groups[n])) this.delete(groups[n]);
        if ('isDeleted' in record) continue;
        this.load(groups[n], record);
        this.setTimer(groups[n], record.due);
        onRestored(groups[n]);
      }
      start += some.length;
    }
  }

  /** Sets no timer. */
  protected load(group: number, record: KeyRecord): void {
    this.create(group, record.rank);
    this.layout.load(group, record as never);
  }

  /** For a key whose timer is in a queue other than `timers`. */
  protected adoptTimer(group: number, time: number): void {
    this.set(group, TIMER, time);
  }

  /** The records of these keys, a few at a time so that they are short-lived. They share objects with the state. */
  protected *recordsOf(groups: ArrayLike<number>): Iterable<[records: (KeyRecord | Tombstone)[], start: number]> {
    const length = Math.max(
      1,
      Math.min(KEYS_PER_READ, Math.floor((MOST_BYTES_PER_READ * this.keys.size) / this.bytes)),
    );
    for (let start = 0; start < groups.length; start += length) {
      const records: (KeyRecord | Tombstone)[] = [];
      for (let n = start; n < Math.min(groups.length, start + length); n++) records.push(this.#recordOf(groups[n]));
      yield [records, start];
    }
  }

  #recordOf(group: number): KeyRecord | Tombstone {
    const key = this.keys.keyAt(group);
    if (!this.has(group)) return { key, isDeleted: true };
    const record = this.layout.save(group) as KeyRecord;
    record.key = key;
    record.rank = this.sequenceOf(group);
    record.due = this.timerOf(group);
    return record;
  }

  /** The group ids whose status lies within these bounds, inclusive. */
  protected groupsWith(lowest: number, highest: number): Int32Array {
    const { statuses } = this;
    let [groups, count] = [new Int32Array(0), 0];
    for (let group = 0, end = this.keys.size; group < end; group++) {
      if (statuses[group] < lowest || statuses[group] > highest) continue;
      if (count === groups.length) groups = grown(groups, count + 1);
      groups[count++] = group;
    }
    return groups.subarray(0, count);
  }

  /** Keeps only these groups, given in ascending order, and numbers them from 0. A `Grouper` cannot remove a key. */
  protected retain(groups: Int32Array): void {
    const { rows, statuses, width } = this;
    const [keys, end] = [this.keys.pick(groups), this.keys.size];
    for (let n = 0; n < groups.length; n++) {
      for (let field = 0; field < width; field++) rows[n * width + field] = rows[groups[n] * width + field];
      statuses[n] = statuses[groups[n]];
    }
    rows.fill(0, groups.length * width, end * width);
    statuses.fill(ABSENT, groups.length, end);
    this.keys = new Grouper();
    if (groups.length > 0) this.keys.groupsOf(keys, groups.length);
    this.rebuildTimers();
  }

  protected rebuildTimers(): void {
    this.timers = this.#newTimerQueue();
    for (let group = 0, end = this.keys.size; group < end; group++)
      if (this.has(group) && this.timerOf(group) < Infinity) this.timers.add(this.timerOf(group), group);
    this.nextTimer = this.timers.next;
  }

  #newTimerQueue(): TimerQueue {
    return new TimerQueue((group) => this.sequenceOf(group));
  }
}

function markChanged(statuses: Uint8Array, groups: Int32Array): void {
  for (let i = 0; i < groups.length; i++) if (statuses[groups[i]] > CHANGED) statuses[groups[i]] = CHANGED;
}
