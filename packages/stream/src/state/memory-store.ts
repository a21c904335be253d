import type { Changelog } from './changelog.ts';
import { type StateLayout, StateStore, Status } from './state-store.ts';

const { ABSENT, DELETED, NEW, CHANGED, UNCOMPACTED, CLEAN } = Status;

/** So many keys without state may stay in the table, beyond one for each that is needed. */
const MOST_UNUSED_KEYS = 1 << 14;
/** A checkpoint rewrites so many unchanged keys for each record that it outdates. With more, a restore reads less. */
const REWRITTEN_PER_CHANGE = 2;
/** A compaction pass takes at most so many checkpoints, which bounds the number of files. */
const LONGEST_PASS = 64;
const FEWEST_REWRITTEN = 256;

/** The store for `state: 'memory'`. Every key is in the table. */
export class MemoryStore extends StateStore {
  readonly batchLimit = Infinity;
  /** The number of deleted keys that the last `trim` had to keep for their tombstones. */
  #tombstones = 0;

  constructor(
    layout: StateLayout,
    width: number,
    private readonly changelog: Changelog,
  ) {
    super(layout, width);
  }

  get needsTrim(): boolean {
    return this.keys.size > 2 * (this.size + this.#tombstones) + MOST_UNUSED_KEYS;
  }

  trim(): void {
    this.retain(this.groupsWith(DELETED, CLEAN));
    this.#tombstones = this.keys.size - this.size;
  }

  flush(): void {
    const { statuses } = this;
    const changed = this.groupsWith(DELETED, CHANGED);
    if (changed.length === 0) return;
    const outdated = changed.reduce((count, group) => count + Number(statuses[group] !== NEW), 0);
    this.#write(changed);
    const rewritten: number[] = [];
    const quota = Math.max(REWRITTEN_PER_CHANGE * outdated, this.size / LONGEST_PASS, FEWEST_REWRITTEN);
    let next = statuses.indexOf(UNCOMPACTED);
    for (; next >= 0 && rewritten.length < quota; next = statuses.indexOf(UNCOMPACTED, next + 1)) rewritten.push(next);
    this.#write(rewritten);
    this.#tombstones = 0;
    if (next >= 0) return;
    this.changelog.endPass();
    this.#setAll(UNCOMPACTED);
  }

  withoutLogging(work: () => void): void {
    work();
    this.#setAll(UNCOMPACTED);
  }

  markUnwritten(): void {
    this.#setAll(NEW);
  }

  #write(groups: ArrayLike<number>): void {
    for (const [records] of this.recordsOf(groups)) this.changelog.append(records);
    for (let n = 0; n < groups.length; n++) this.statuses[groups[n]] = this.has(groups[n]) ? CLEAN : ABSENT;
    this.hasWrittenKeys = true;
  }

  #setAll(status: number): void {
    const { statuses } = this;
    for (let group = 0, end = this.keys.size; group < end; group++) statuses[group] = this.has(group) ? status : ABSENT;
    this.hasWrittenKeys = status !== NEW;
  }
}
