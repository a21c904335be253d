import {
  type Batch,
  batchOf,
  type Column,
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
  tightened,
} from '@threadfold/codec';
import { Loop, type LoopStep } from '@threadfold/compiler';
import { BatchSize, builtinOf, describeOrigin, Gatherer } from '@threadfold/engine';
import { columnMapper } from '../operators/column-map.ts';
import type { AnyFunction, Call, Step, VertexOf } from '../plan/vertex.ts';
import { LONGEST_CHUNK, NO_ELEMENTS, partOf, type Receiver } from './chunk.ts';
import { Numbers } from './numbers.ts';
import { SkippedElements } from './skipped.ts';
import { attributing, type TaskContext } from './task-context.ts';

// The user's functions, run on chunks by the engine's generated loops.

const CHUNK_BYTES = 1 << 21;

/** The result is one literal. V8 gives each spread copy a new hidden class, which would deoptimise the generated loop. */
function stepOf(
  { functions, plan }: TaskContext,
  kind: LoopStep['kind'],
  step: Call & Pick<Step, 'alternatives'>,
  skipped?: SkippedElements,
): LoopStep {
  const codes = [step, ...(step.alternatives ?? [])].map(({ code }) => code);
  return {
    kind,
    fn: codes.map((code) => functions[code] as AnyFunction).reduce((a, b) => builtinOf('either', a, b)),
    identity: codes.map((code) => plan.identities[code]).join(' or ') + (skipped ? ' skips' : ''),
    where: () => describeOrigin(step.origin),
    skip: skipped && ((element, error) => skipped.add(element, error, step.origin)),
  };
}

/** Bounded by bytes, however much a `flatMap` or an operator makes. */
export function chunkSize(longest = LONGEST_CHUNK): BatchSize {
  return Object.assign(new BatchSize(longest, CHUNK_BYTES), { limit: 1024 });
}

/** Each element goes through the loop as the value of a pair, whose key is its row. That finds its timestamp again. */
export function stepping(context: TaskContext, steps: Step[], next: Receiver): Receiver {
  if (steps.length === 0) return next;
  const demand = { fields: new Map([['1', (steps.at(-1) as Step).demand]]) };
  const skipped = new SkippedElements(context);
  const loop = new Loop(
    steps.map((step) => stepOf(context, `${step.kind}Values`, step, step.skips ? skipped : undefined)),
    { kind: 'emit', pairs: true, columns: 'trees', demand, variants: true },
    context.optimizeAfter,
  );
  const origins = steps.flatMap((step) => [step, ...(step.alternatives ?? [])]).map(({ origin }) => origin);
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
    // An ordered merge keeps only the events of a morsel's last chunk.
    const lastEvents = () => (chunk.endsMorsel ? skipped.appendedTo(chunk.events) : chunk.events);
    if (length === 0) return yield* next({ ...chunk, events: lastEvents() });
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
      yield* next({ ...chunk, events: lastEvents(), ...elementsOf((rest ?? pairsOf([], [])) as PairBatch) });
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
  const map = columnMapper(stepOf(context, 'map', call), context.optimizeAfter);
  return (given) => {
    const batch = context.plan.mayMutate[call.code] ? batchOf(recordsOf(given)) : given;
    return [attributing([call.origin], () => map(batch)), batch];
  };
}

export function keying(context: TaskContext, vertex: VertexOf<'keyBy'>, next: Receiver): Receiver {
  const [select, prune] = [selecting(context, vertex), pruning(context, vertex.demand)];
  return (chunk) => {
    const { length } = chunk.batch;
    if (length === 0) return next({ ...chunk, batch: NO_ELEMENTS });
    const [keys, batch] = select(chunk.batch);
    const values = prune(columnOf(batch), length, chunk.morsel);
    return next({ ...chunk, batch: pairsOf(tightened(keys, length), values, length) });
  };
}

/** The first morsels are not pruned, so that a warning about one of their elements shows all of it. A morsel is pruned whole or not at all. */
function pruning(context: TaskContext, demand: Demand): (column: Column, length: number, morsel: number) => Column {
  let [seen, firstPruned] = [0, Infinity];
  return (column, length, morsel) => {
    seen += length;
    if (seen >= context.optimizeAfter) firstPruned = Math.min(firstPruned, morsel + 1);
    // A reader that gives typed columns has left fields out already.
    return morsel >= firstPruned || isTyped(column) ? projected(column, length, demand) : column;
  };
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
