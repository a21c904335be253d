// The hash aggregation for a reducer that returns one of its arguments: "the latest row of each key", or `distinctBy`.
// It materialises late. Each group has only a row number, and after each batch the rows that were picked from it are
// copied to a column. The rows that later ones replace stay there until they outnumber the groups.
import {
  type Column,
  ColumnBuilder,
  counting,
  grown,
  isPlainData,
  isTyped,
  type PairBatch,
  pairsOf,
  pick,
  shred,
  withTextColumns,
} from '@threadfold/codec';
import type { PickLoop } from '@threadfold/compiler';
import { BatchSize, hasArrays, ranges } from '../storage/batch-size.ts';
import type { Holding } from '../task/memory.ts';
import { Grouper } from './grouper.ts';

/** So many replaced rows are never worth a compaction. */
const FEW_ROWS = 1 << 15;
/**
 * Taking a real object apart pays only if it would otherwise stay on the heap. So the table accepts `FEW_OBJECTS`, then
 * `OBJECTS_PER_GROUP` for each new group, and one for every `OBJECT_SHARE` rows that come in columns.
 */
const FEW_OBJECTS = 1 << 12;
const OBJECTS_PER_GROUP = 3;
const OBJECT_SHARE = 16;

/** What a table shares with the tables of its spilled partitions, which are loaded one after another. */
export interface SharedPicking {
  loop: PickLoop;
  /** Set in a job that is analyzed. */
  countRows?: (rows: number) => void;
  /** The last table's buffers. New ones for each partition would pile up until V8 next collects them. */
  spare?: ColumnBuilder;
}

export class PickTable {
  readonly grouper = new Grouper();
  /** The number of groups that have a row. The grouper may have more, from rows that were not handled. */
  size = 0;
  /** Set once it has outgrown its memory. */
  isFull = false;
  #kept: ColumnBuilder;
  #picks = new Int32Array(1024);
  #objectCredit = FEW_OBJECTS;

  constructor(
    readonly shared: SharedPicking,
    private readonly holding: Holding,
  ) {
    this.#kept = shared.spare ?? new ColumnBuilder(true);
    shared.spare = undefined;
  }

  /** Starts from the pairs of another table, whose keys are distinct. False if their values have no typed form. */
  load({ keys, values, length }: PairBatch): boolean {
    const typed = typedForm(values, length);
    if (!typed) return false;
    for (const [row, group] of this.#groupsOf(keys, length).entries()) this.#picks[group] = this.#kept.length + row + 1;
    this.#kept.append(withTextColumns(typed, length), length);
    this.size += length;
    this.#objectCredit += length;
    return true;
  }

  /** Gives the number of pairs that it has handled. The others need a table that calls the reducer. */
  add({ keys, values: given, length }: PairBatch): number {
    this.#objectCredit += Array.isArray(given) ? -length : length / OBJECT_SHARE;
    const values = this.#objectCredit >= 0 ? typedForm(given, length) : undefined;
    // A key that is not valid has to fail in its turn.
    if (!values || (hasArrays(keys) && !isPlainData(shred(keys, length), length))) return 0;
    const groups = this.#groupsOf(keys, length);
    const [picks, keptCount, groupsBefore] = [this.#picks, this.#kept.length, this.size];
    const handled = this.shared.loop.run({ kept: this.#kept.view(), keptCount, values, groups, picks });
    this.shared.countRows?.(handled);
    const rows = new Int32Array(handled);
    let count = 0;
    for (let row = 0; row < handled; row++) {
      const group = groups[row];
      if (group >= this.size) this.size = group + 1;
      if (picks[group] === keptCount + row + 1) rows[count++] = row;
    }
    for (let n = 0; n < count; n++) picks[groups[rows[n]]] = keptCount + n + 1;
    // Strings that stay as bytes cost the garbage collector nothing, and need no encoding when they are spilled or shuffled.
    if (hasArrays(values)) this.#kept.append(withTextColumns(pick(values, rows, 0, count), count), count);
    else this.#kept.appendPicked(values, rows, 0, count);
    this.#objectCredit += OBJECTS_PER_GROUP * (this.size - groupsBefore);
    this.#checkMemory();
    return handled;
  }

  #groupsOf(keys: Column, length: number): Int32Array {
    const groups = this.grouper.groupsOf(keys, length).subarray(0, length);
    if (this.grouper.size > this.#picks.length) this.#picks = grown(this.#picks, this.grouper.size);
    return groups;
  }

  #checkMemory(): void {
    const fits = () => this.holding.resize(this.grouper.bytes + this.#kept.bytes + this.#picks.byteLength);
    const replaced = this.#kept.length - this.size;
    if (replaced > Math.max(FEW_ROWS, 3 * this.size) || (!fits() && 2 * replaced > this.size)) this.#compact();
    this.isFull = !fits();
  }

  #compact(): void {
    const kept = new ColumnBuilder(true);
    kept.appendPicked(this.#kept.view(), this.#rowsOf(0, this.size), 0, this.size);
    this.#kept = kept;
    this.#picks.set(counting(this.size + 1).subarray(1, this.size + 1));
  }

  #rowsOf(start: number, end: number): Int32Array {
    return this.#picks.slice(start, end).map((pick) => pick - 1);
  }

  /** Nothing may be added afterwards. */
  *results(size = new BatchSize()): Iterable<PairBatch> {
    const kept = this.#kept.view();
    for (const [start, end] of ranges(this.size, size)) {
      const batch = pairsOf(this.grouper.slice(start, end), pick(kept, this.#rowsOf(start, end)), end - start);
      size.observe(batch.length, batch.values, batch.keys);
      yield batch;
    }
    this.release();
  }

  release(): void {
    this.#kept.clear(true);
    if (!this.isFull) this.shared.spare = this.#kept;
    this.#kept = new ColumnBuilder();
    this.holding.resize(0);
  }
}

function typedForm(values: Column, length: number): Column | undefined {
  const typed = shred(values, length, true);
  return isTyped(typed) && isPlainData(typed, length) ? typed : undefined;
}
