// Pre-aggregates a morsel's elements before the exchange, as a combiner does in a batch job. Elements with one key in one slice
// of a time window become one partial accumulator, which takes the place of the first of them.
//
// The planner adds this only where merging gives exactly what adding would (plan/parallelism.ts). An element is combined
// only while no window of its slice has fired, so all elements of a partial are on time, or late, together.
import { type Column, grown, type PairBatch, pairsOf, tupleOf } from '@threadfold/codec';
import { Loop, type Reducing } from '@threadfold/compiler';
import { Grouper, PoolTable } from '@threadfold/engine';
import { AS_PAIRS } from '../operators/accumulators.ts';
import { loopFunctionsOf } from '../operators/fold.ts';
import { Grid } from '../operators/grid.ts';
import type { VertexOf } from '../plan/vertex.ts';
import type { Chunk, Receiver, Routine } from './chunk.ts';
import { OutputBuffer } from './output-buffer.ts';
import { attributing, type TaskContext } from './task-context.ts';

/** A partial costs about as much as so many elements do. */
const LEAST_REDUCTION = 8;
/** The reduction is judged over at least so many elements. */
const SHORTEST_SAMPLE = 1 << 17;
/** After too little reduction, so many morsels are sent as they are. The number doubles each time. */
const FIRST_BYPASS = 8;
const MOST_PARTIALS = 1 << 15;

// The fields of a key's latest partial. Its index is stored plus one, so that 0 means none.
const [START, END, INDEX, WIDTH] = [0, 1, 2, 3];

export class Combiner {
  readonly #grid: Grid;
  readonly #table: PoolTable;
  #loop: Loop | undefined;
  #keys = new Grouper();
  #latest = new Float64Array(0);
  /** The first element of each partial, and by index the number of its elements. */
  readonly #firsts = new OutputBuffer(MOST_PARTIALS);
  #counts = new Int32Array(0);
  #scratch = { targets: new Int32Array(0), rows: new Int32Array(0) };
  #sample = { elements: 0, partials: 0 };
  #bypass = { left: 0, next: FIRST_BYPASS };

  constructor(
    private readonly context: TaskContext,
    private readonly vertex: VertexOf<'combine'>,
    private readonly next: Receiver,
  ) {
    const { size, slide, offset } = vertex.windows;
    this.#grid = new Grid(size, slide, offset);
    this.#table = new PoolTable({ hasZero: false, identity: context.plan.identities[vertex.code] } as Reducing);
  }

  *push(chunk: Chunk): Routine {
    if (this.#bypass.left > 0) {
      if (chunk.endsMorsel) this.#bypass.left--;
      return yield* this.next(chunk);
    }
    const { length } = chunk.batch;
    const rows = length > 0 ? attributing([this.vertex.origin], () => this.#add(chunk)) : undefined;
    this.#firsts.add(chunk, rows);
    if (chunk.endsMorsel || this.#firsts.isFull) yield* this.#flush(chunk);
    // One message must not have both elements and partials, so the choice holds for whole morsels.
    if (chunk.endsMorsel && this.#sample.elements >= SHORTEST_SAMPLE) this.#adapt();
  }

  #adapt(): void {
    const [{ elements, partials }, { next }] = [this.#sample, this.#bypass];
    this.#bypass =
      elements >= LEAST_REDUCTION * partials ? { left: 0, next: FIRST_BYPASS } : { left: next, next: 2 * next };
    this.#sample = { elements: 0, partials: 0 };
  }

  /** Gives the rows that have started a partial. */
  #add({ batch, times, watermarks }: Chunk): Int32Array {
    const { length, keys, values } = batch as PairBatch;
    const groups = this.#keys.groupsOf(keys, length);
    if (WIDTH * this.#keys.size > this.#latest.length) this.#latest = grown(this.#latest, WIDTH * this.#keys.size);
    if (this.#scratch.rows.length < length)
      this.#scratch = { targets: new Int32Array(length), rows: new Int32Array(length) };
    const partials = this.#table.accumulators.size;
    if (this.#counts.length < partials + length) this.#counts = grown(this.#counts, partials + length);
    const started = this.#assign(groups, times as Float64Array, watermarks as Float64Array);
    this.#loop ??= new Loop(
      [AS_PAIRS],
      {
        kind: 'update',
        reduction: Object.assign(
          this.#table.reduction,
          loopFunctionsOf(this.context.functions[this.vertex.code], 'own'),
        ),
      },
      this.context.optimizeAfter,
    );
    this.#loop.feed(pairsOf(this.#scratch.targets, values, length), this.#table);
    this.#sample.elements += length;
    return this.#scratch.rows.subarray(0, started);
  }

  /** Fills `#scratch`, and gives the number of new partials. */
  #assign(groups: Int32Array, times: Float64Array, watermarks: Float64Array): number {
    const [grid, latest, counts, { targets, rows }] = [this.#grid, this.#latest, this.#counts, this.#scratch];
    let started = 0;
    for (let row = 0; row < groups.length; row++) {
      const at = WIDTH * groups[row];
      const time = times[row];
      if (
        latest[at + INDEX] === 0 ||
        time < latest[at + START] ||
        time >= latest[at + END] ||
        watermarks[row] >= latest[at + END] - 1
      ) {
        const windowStart = grid.startBefore(time);
        latest[at + START] = grid.sliceOf(time, windowStart);
        latest[at + END] = grid.sliceEnd(time, windowStart);
        latest[at + INDEX] = this.#table.accumulators.allocate() + 1;
        rows[started++] = row;
      }
      targets[row] = latest[at + INDEX] - 1;
      counts[targets[row]]++;
    }
    return started;
  }

  *#flush(last: Chunk): Routine {
    const pool = this.#table.accumulators;
    const firsts = this.#firsts.take(last);
    const { length, keys, values } = firsts.batch as PairBatch;
    if (length === 0) return yield* this.next({ ...firsts, isCombined: true });
    const partials: Column = tupleOf([values, pool.slice(0, length), this.#counts]);
    yield* this.next({ ...firsts, batch: pairsOf(keys, partials, length), isCombined: true });
    this.#sample.partials += length;
    // In reverse, so that the pool hands its indexes out in order again.
    for (let index = length - 1; index >= 0; index--) pool.release(index);
    this.#counts.fill(0, 0, length);
    this.#latest.fill(0, 0, WIDTH * this.#keys.size);
    this.#keys = new Grouper();
  }
}
