import {
  type Batch,
  batchOf,
  type Column,
  ColumnBuilder,
  columnOf,
  copy,
  counting,
  type Demand,
  isTyped,
  type PairBatch,
  pairsOf,
  pickNumbers,
  projected,
  recordsOf,
  shred,
  tightened,
  tupleOf,
} from '@threadfold/codec';
import { Loop, type LoopSink, type LoopStep } from '@threadfold/compiler';
import { BatchSize, describeOrigin, Gatherer } from '@threadfold/engine';
import type { AnyFunction, Call, Step, VertexOf } from '../plan/vertex.ts';
import { LONGEST_CHUNK, NO_ELEMENTS, partOf, type Receiver } from './chunk.ts';
import { Numbers } from './numbers.ts';
import { attributing, type TaskContext } from './task-context.ts';

// The user's functions, run on chunks by the engine's generated loops.

const CHUNK_BYTES = 1 << 21;

function loopOf(context: TaskContext, steps: (Call & Pick<LoopStep, 'kind'>)[], ofValues?: Demand): Loop {
  const live = steps.map(({ kind, code, origin }) => ({
    kind,
    fn: context.functions[code] as AnyFunction,
    identity: context.plan.identities[code],
    where: () => describeOrigin(origin),
  }));
  const demand = ofValues && { fields: new Map([['1', ofValues]]) };
  const pairs = ofValues !== undefined;
  return new Loop(live, { kind: 'emit', pairs, columns: 'trees', demand, variants: pairs }, context.optimizeAfter);
}

/** Bounded by bytes, however much a `flatMap` or an operator makes. */
export function chunkSize(longest = LONGEST_CHUNK): BatchSize {
  return Object.assign(new BatchSize(longest, CHUNK_BYTES), { limit: 1024 });
}

/** Each element goes through the loop as the value of a pair, whose key is its row. That finds its timestamp again. */
export function stepping(context: TaskContext, steps: Step[], next: Receiver): Receiver {
  if (steps.length === 0) return next;
  const loop = loopOf(
    context,
    steps.map((step) => ({ ...step, kind: `${step.kind}Values` as const })),
    steps.at(-1)?.demand,
  );
  const origins = steps.map(({ origin }) => origin);
  const gatherer = new Passing(chunkSize(), true);
  const scratch = [new Numbers(), new Numbers(), new Numbers()];
  return function* (chunk) {
    const { length } = chunk.batch;
    const elementsOf = ({ keys, values, length: count }: PairBatch) => {
      const [times, watermarks, sequences] = [chunk.times, chunk.watermarks, chunk.sequences].map((all, n) => {
        const picked = all && scratch[n].reused(count);
        if (picked) pickNumbers(picked, 0, all as Float64Array, keys as Int32Array, 0, count);
        return picked;
      });
      return { batch: batchOf(values, count), times, watermarks, sequences };
    };
    if (length === 0) return yield* next(chunk);
    // Whatever an error has left.
    gatherer.rest();
    gatherer.holdsObjects = chunk.batch.kind === 'range';
    const batches = loop.run(pairsOf(counting(length), columnOf(chunk.batch), length), gatherer);
    for (
      let step = attributing(origins, () => batches.next());
      !step.done;
      step = attributing(origins, () => batches.next())
    )
      yield* next(partOf(chunk, elementsOf(step.value as PairBatch)));
    const [rest] = gatherer.rest();
    if (rest || chunk.endsMorsel || chunk.events)
      yield* next({ ...chunk, ...elementsOf((rest ?? pairsOf([], [])) as PairBatch) });
  };
}

/** Copies no column, as a buffer will. */
class Passing extends Gatherer {
  /** What steps make of bare numbers is worth having in columns. */
  override holdsObjects = false;

  override *addAll(column: Column, length: number): Iterable<Batch> {
    yield* this.rest();
    this.size.observe(length, column);
    yield batchOf(tightened(column, length), length);
  }
}

/** Gives what a function returns for each element, and the elements, which it may have changed. */
export function selecting(context: TaskContext, call: Call): (batch: Batch) => [results: Column, elements: Batch] {
  const loop = loopOf(context, [{ ...call, kind: 'map' }]);
  const sink = new Selection();
  return (given) => {
    const batch = context.plan.changes[call.code] ? batchOf(recordsOf(given)) : given;
    const selected = loop.selected(batchOf(tightened(columnOf(batch), batch.length), batch.length));
    if (selected) return [selected, batch];
    sink.reset(batch.length);
    attributing([call.origin], () => loop.feed(batch, sink));
    return [sink.column, batch];
  };
}

/** A loop's sink for one result from each element. Times and most keys are numbers, which V8 then need not box. */
class Selection implements LoopSink {
  readonly values = this;
  readonly size = { limit: Infinity, weighed: (value: unknown) => value };
  length = 0;
  #numbers = new Float64Array(0);
  #hasOthers = false;
  readonly #others = new ColumnBuilder();

  get column(): Column {
    return this.#hasOthers ? this.#others.view() : this.#numbers.subarray(0, this.length);
  }

  reset(room: number): void {
    if (this.#numbers.length < room) this.#numbers = new Float64Array(room);
    this.#others.clear(true);
    this.#hasOthers = false;
    this.length = 0;
  }

  push(value: unknown): void {
    if (typeof value === 'number' && !this.#hasOthers) this.#numbers[this.length++] = value;
    else this.#builder().push(value);
  }

  addAll(column: Column, length: number): Batch[] {
    this.#builder().append(column, length);
    return [];
  }

  #builder(): ColumnBuilder {
    if (!this.#hasOthers && this.length > 0) this.#others.append(this.#numbers, this.length);
    this.#hasOthers = true;
    return this.#others;
  }
}

export function keying(context: TaskContext, vertex: VertexOf<'keyBy'>, next: Receiver): Receiver {
  const [select, prune] = [selecting(context, vertex), pruning(context, vertex.demand)];
  return (chunk) => {
    const { length } = chunk.batch;
    if (length === 0) return next({ ...chunk, batch: NO_ELEMENTS });
    const [keys, batch] = select(chunk.batch);
    const values = prune(columnOf(batch), length, chunk.morsel);
    return next({
      ...chunk,
      batch: pairsOf(keys, vertex.side === undefined ? values : sided(values, length, vertex.side), length),
    });
  };
}

/** The first turns stay whole, so that a message about one of their elements shows all of it. No buffer has both kinds. */
function pruning(context: TaskContext, demand: Demand): (column: Column, length: number, morsel: number) => Column {
  let [seen, firstPruned] = [0, Infinity];
  return (column, length, morsel) => {
    seen += length;
    if (seen >= context.optimizeAfter) firstPruned = Math.min(firstPruned, morsel + 1);
    // A reader that gives typed columns has left fields out already.
    return morsel >= firstPruned || isTyped(column) ? projected(column, length, demand) : column;
  };
}

/** A join's element is `[[left], []]` or `[[], [right]]`, which keeps each side in typed columns of its own. */
function sided(items: Column, length: number, side: number): Column {
  const own: Column = { type: 'list', bounds: counting(length + 1), items: shred(items, length) };
  const other: Column = { type: 'list', bounds: new Int32Array(length + 1), items: [] };
  return tupleOf(side === 0 ? [own, other] : [other, own]);
}

/** For a stream that is used twice. If a branch may change its elements, each has its own. */
export function fanOut([first, ...others]: Receiver[], isAtRisk: (batch: Batch) => boolean): Receiver {
  if (others.length === 0) return first;
  return function* (chunk) {
    const { batch } = chunk;
    const copies = isAtRisk(batch);
    for (const receiver of others) {
      const own = copies ? batchOf(recordsOf(batch).map(copy)) : batch;
      yield* receiver({ ...chunk, batch: own, events: undefined });
    }
    yield* first(chunk);
  };
}
