// The store for `state: 'disk'`: RocksDB, with the table in memory as a write-back cache.
//
// `groupsOf` reads the keys that the cache lacks with one multi-get. When the cache is over its budget, all its changed keys
// are written back and it is emptied. The database has two column families:
//
//   state    key                       the key's record
//   timers   [time, sequence number]   the key, for each record whose timer is set
//
// The database is scratch space. Checkpoints use the same changelog as state in memory does, so either store can restore
// them. Each write-back appends to it, which leaves little for a checkpoint's barrier to do.
import { mkdirSync } from 'node:fs';
import { type ClassDirectory, type Column, grown, RowCodec, shred, ThreadfoldError } from '@threadfold/codec';
import { sortedPositions } from '@threadfold/engine';
import type { Changelog } from './changelog.ts';
import { stateKeyOf, type Timer, timerKeyOf, timerOf } from './database-keys.ts';
import type { KeyRecord } from './records.ts';
import { type Database, openDatabase } from './rocksdb.ts';
import { type StateLayout, StateStore, Status } from './state-store.ts';

const { ABSENT, DELETED, CHANGED, CLEAN } = Status;

/** Of the store's budget. The rest is for RocksDB's indexes, for garbage, and for arrays that have room to grow. */
const [CACHE_SHARE, WRITE_BUFFER_SHARE] = [1 / 6, 1 / 16];
/** For large keys the cache may grow to this share, or to twice their size if that is more. */
const LARGEST_CACHE_SHARE = 1 / 2;
/** A key is large if its encoded record alone fills this share of the cache. Its objects take several times as much. */
const LARGE_KEY_SHARE = 1 / 128;
/** The cache is too small if it fills by this much for each lookup, and thrashing at the second figure. */
const [COSTLY_LOOKUP_BYTES, THRASHING_LOOKUP_BYTES] = [1 << 10, 16 << 10];
const THRASHING_TRIMS_BEFORE_WARNING = 16;
const SMALLEST_WRITE_BUFFER = 1 << 20;
const LARGEST_WRITE_BUFFER = 64 << 20;
/** A batch of keys should fill at most this share of the cache. The first is small, as nothing is known of their size yet. */
const [BATCH_SHARE, FIRST_BATCH] = [1 / 8, 64];
const KEYS_PER_READ = 1024;
/** So many unchanged keys are rewritten in the changelog for each record that is outdated. */
const REWRITTEN_PER_CHANGE = 1;
/** A compaction pass takes at most so many write-backs, which bounds the number of files. */
const LONGEST_PASS = 1024;
const FEWEST_REWRITTEN = 256;

export interface DiskOptions {
  folder: string;
  memory: number;
  classes: ClassDirectory;
  /** Unset without checkpoints. */
  changelog: Changelog | undefined;
}

export class DiskStore extends StateStore {
  batchLimit = FIRST_BATCH;
  readonly #state: Database;
  readonly #timerIndex: Database;
  readonly #codec: RowCodec;
  #changelog: Changelog | undefined;
  /** By group id: the timer that the database has for the key, as a time and a sequence number. */
  #storedTimers = new Float64Array(0);
  /** Timers that have been read from the database, last first. Their keys are in the cache. */
  #readTimers: { timer: Timer; group: number }[] = [];
  /** No timer that is still to be read comes before this one. */
  #unread: Timer = [Infinity, 0];
  /** Where the changelog's compaction pass goes on. */
  #compactionCursor: Buffer | undefined;
  #cacheLimit: number;
  /** Since the cache was last emptied. */
  #lookups = 0;
  #hasReadLargeKey = false;
  /** In a row. */
  #thrashingTrims = 0;

  constructor(
    layout: StateLayout,
    width: number,
    private readonly options: DiskOptions,
  ) {
    super(layout, width);
    const { folder, memory, classes, changelog } = options;
    const bufferBytes = Math.min(
      LARGEST_WRITE_BUFFER,
      Math.max(SMALLEST_WRITE_BUFFER, Math.floor(WRITE_BUFFER_SHARE * memory)),
    );
    [this.#state, this.#timerIndex] = this.#guarded(() => {
      mkdirSync(folder, { recursive: true, mode: 0o700 });
      return [openDatabase(folder, 'default', bufferBytes), openDatabase(folder, 'timers', bufferBytes >> 1)];
    });
    this.#codec = new RowCodec(classes);
    this.#changelog = changelog;
    this.#cacheLimit = CACHE_SHARE * memory;
  }

  get needsTrim(): boolean {
    return this.isFull || this.bytes > this.#cacheLimit;
  }

  override get isThrashing(): boolean {
    return this.#thrashingTrims >= THRASHING_TRIMS_BEFORE_WARNING;
  }

  override get diskBytes(): number {
    return [this.#state, this.#timerIndex].reduce(
      (total, database) => total + (database.getDBIntProperty('rocksdb.total-sst-files-size') ?? 0),
      0,
    );
  }

  override groupsOf(keys: Column, length: number): Int32Array {
    const known = this.keys.size;
    this.#lookups += length;
    if (known > 0) this.#limitBatches(this.bytes / known);
    // Reading timers looks up more keys while these ids are in use, so they need an array of their own.
    const groups = super.groupsOf(keys, length).slice();
    if (2 * this.keys.size > this.#storedTimers.length)
      this.#storedTimers = grown(this.#storedTimers, 2 * this.keys.size);
    this.#storedTimers.fill(Infinity, 2 * known, 2 * this.keys.size);
    for (let start = known; start < this.keys.size; start += KEYS_PER_READ)
      this.#guarded(() => this.#read(start, Math.min(this.keys.size, start + KEYS_PER_READ)));
    return groups;
  }

  #limitBatches(bytesPerKey: number): void {
    const fitting = (BATCH_SHARE * CACHE_SHARE * this.options.memory) / bytesPerKey;
    this.batchLimit = Math.ceil(Math.min(fitting, 4 * this.batchLimit));
  }

  /** Loads the keys with these group ids, which are new to the cache. */
  #read(start: number, end: number): void {
    const keys: Buffer[] = [];
    for (let group = start; group < end; group++) keys.push(stateKeyOf(this.keys.keyAt(group), this.options.classes));
    for (const [n, bytes] of this.#state.getManyBinarySync(keys).entries()) {
      if (!bytes) continue;
      if (bytes.length > LARGE_KEY_SHARE * this.#cacheLimit) this.#hasReadLargeKey = true;
      const [group, record] = [start + n, this.#codec.decode(bytes) as KeyRecord];
      this.load(group, record);
      this.adoptTimer(group, record.due);
      this.statuses[group] = CHANGED;
      this.#storedTimers[2 * group] = record.due;
      this.#storedTimers[2 * group + 1] = record.rank;
      // `load` has counted the key again.
      this.size--;
    }
  }

  /** Merges the timers that were set since their keys were cached with those in the database. */
  override takeTimer(watermark: number): number {
    const { timers } = this;
    const read = this.#readTimers.at(-1);
    const [time, sequence] = read?.timer ?? this.#unread;
    let group = -1;
    if (timers.next < time || (timers.next === time && this.sequenceOf(timers.peek()) < sequence))
      group = super.takeTimer(watermark);
    else if (read) {
      this.#readTimers.pop();
      // The key may have been deleted and created again, and then has a new timer in the queue.
      if (this.sequenceOf(read.group) === sequence) group = this.claimTimer(read.group, time);
    } else if (this.keys.size > 0 && this.needsTrim) this.isFull = true;
    else this.#guarded(() => this.#readTimersUpTo(watermark));
    this.#updateNextTimer();
    return group;
  }

  #readTimersUpTo(watermark: number): void {
    const limit = Math.min(KEYS_PER_READ, this.batchLimit);
    const [timers, keys]: [Timer[], unknown[]] = [[], []];
    const entries = this.#timerIndex.getRange({ start: timerKeyOf(this.#unread), limit: limit + 1 });
    this.#unread = [Infinity, 0];
    for (const { key, value } of entries) {
      const timer = timerOf(key);
      if (timer[0] > watermark || timers.length === limit) {
        this.#unread = timer;
        break;
      }
      timers.push(timer);
      keys.push(this.#codec.decode(value));
    }
    if (keys.length === 0) return;
    const groups = this.groupsOf(shred(keys, keys.length), keys.length);
    this.#readTimers = timers.map((timer, n) => ({ timer, group: groups[n] })).reverse();
  }

  #updateNextTimer(): void {
    this.nextTimer = Math.min(this.timers.next, (this.#readTimers.at(-1)?.timer ?? this.#unread)[0]);
  }

  protected override rebuildTimers(): void {
    super.rebuildTimers();
    this.#updateNextTimer();
  }

  trim(): void {
    this.#resizeCache();
    this.flush();
    for (let group = 0; group < this.keys.size; group++) if (this.has(group)) this.layout.release(group);
    this.#rewindTo(this.#readTimers.at(-1)?.timer);
    this.#readTimers = [];
    this.retain(new Int32Array(0));
    this.hasWrittenKeys = this.isFull = false;
  }

  /** A hot key that is larger than the cache would otherwise be written and read again for each of its elements. */
  #resizeCache(): void {
    const [{ memory }, { bytes }] = [this.options, this];
    const bytesPerLookup = this.#hasReadLargeKey ? bytes / this.#lookups : 0;
    const largest = Math.max(LARGEST_CACHE_SHARE * memory, (2 * bytes) / (this.keys.size || 1));
    const wanted = bytesPerLookup > COSTLY_LOOKUP_BYTES ? Math.min(2 * bytes, largest) : this.#cacheLimit / 2;
    this.#cacheLimit = Math.max(CACHE_SHARE * memory, wanted);
    this.#thrashingTrims = bytesPerLookup > THRASHING_LOOKUP_BYTES ? this.#thrashingTrims + 1 : 0;
    [this.#lookups, this.#hasReadLargeKey] = [0, false];
  }

  #rewindTo(timer: Timer | undefined): void {
    const [time, sequence] = this.#unread;
    if (timer && (timer[0] < time || (timer[0] === time && timer[1] < sequence))) this.#unread = timer;
  }

  flush(): void {
    const changed = this.#inKeyOrder(this.groupsWith(DELETED, CHANGED));
    if (changed.length === 0) return;
    let outdated = 0;
    for (const [records, start] of this.recordsOf(changed)) {
      this.#changelog?.append(records);
      this.#guarded(() => {
        for (const [n, record] of records.entries()) {
          const group = changed[start + n];
          if (this.statuses[group] !== Status.NEW) outdated++;
          if ('isDeleted' in record) this.#state.removeSync(stateKeyOf(record.key, this.options.classes));
          else this.#state.putSync(stateKeyOf(record.key, this.options.classes), this.#codec.encode(record));
          this.#writeTimer(group, record.key);
          this.statuses[group] = this.has(group) ? CLEAN : ABSENT;
        }
      });
    }
    this.hasWrittenKeys = true;
    this.#updateNextTimer();
    const quota = Math.max(REWRITTEN_PER_CHANGE * outdated, this.size / LONGEST_PASS, FEWEST_REWRITTEN);
    if (this.#changelog) this.#guarded(() => this.#compact(this.#changelog as Changelog, quota));
  }

  /** RocksDB inserts keys faster in their order. Only small integers are cheap enough to sort. */
  #inKeyOrder(groups: Int32Array): Int32Array {
    const keys = groups.length > 1 && typeof this.keys.keyAt(groups[0]) === 'number' && this.keys.pick(groups);
    if (!(keys instanceof Int32Array)) return groups;
    return Int32Array.from(sortedPositions(keys, groups.length, true).positions, (position) => groups[position]);
  }

  #writeTimer(group: number, key: unknown): void {
    const stored = this.#storedTimers;
    const [time, sequence] = [this.timerOf(group), this.sequenceOf(group)];
    if (time === stored[2 * group] && (time === Infinity || sequence === stored[2 * group + 1])) return;
    if (stored[2 * group] < Infinity)
      this.#timerIndex.removeSync(timerKeyOf([stored[2 * group], stored[2 * group + 1]]));
    stored[2 * group] = time;
    stored[2 * group + 1] = sequence;
    if (time === Infinity) return;
    this.#timerIndex.putSync(timerKeyOf([time, sequence]), this.#codec.encode(key));
    this.#rewindTo([time, sequence]);
  }

  /** Appends about so many records to the changelog, in the database's order. The cache must have been written back. */
  #compact(changelog: Changelog, quota: number): void {
    const limit = Math.min(KEYS_PER_READ, this.batchLimit);
    for (let left = quota; left > 0; left -= limit) {
      const records: KeyRecord[] = [];
      const entries = this.#state.getRange({ start: this.#compactionCursor, limit: limit + 1 });
      this.#compactionCursor = undefined;
      for (const { key, value } of entries) {
        if (records.length < limit) records.push(this.#codec.decode(value) as KeyRecord);
        else this.#compactionCursor = Buffer.from(key);
      }
      changelog.append(records);
      if (this.#compactionCursor !== undefined) continue;
      changelog.endPass();
      return;
    }
  }

  withoutLogging(work: () => void): void {
    this.#changelog = undefined;
    work();
    this.flush();
    this.#changelog = this.options.changelog;
  }

  /** Only a changelog that puts a small state in the manifest needs this, and the changelog of this store always writes files. */
  markUnwritten(): void {}

  override close(): void {
    for (const database of [this.#timerIndex, this.#state]) database.close();
  }

  #guarded<Result>(work: () => Result): Result {
    try {
      return work();
    } catch (error) {
      if (error instanceof ThreadfoldError) throw error;
      const message = `State cannot be kept in ${this.options.folder}: ${(error as Error).message}. If that disk is full or failing, choose another folder with the tmpDir option.`;
      throw new ThreadfoldError('STATE_STORE_FAILED', message, { cause: error });
    }
  }
}
