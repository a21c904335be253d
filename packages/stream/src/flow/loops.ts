import {
  type Batch,
  batchOf,
  type Column,
  ColumnBuilder,
  columnOf,
  copy,
  counting,
  type Demand,
  type PairBatch,
  pairsOf,
  pruned,
  recordsOf,
  tupleOf,
} from '@threadfold/codec';
import { Loop, type LoopStep } from '@threadfold/compiler';
import { BatchSize, describeOrigin, Gatherer } from '@threadfold/engine';
import type { AnyFunction, Call, Step, VertexOf } from '../plan/vertex.ts';
import { type Chunk, LONGEST_CHUNK, NO_ELEMENTS, partOf, type Receiver } from './chunk.ts';
import { blaming, type Site } from './site.ts';

// The user's functions, run on chunks by the engine's generated loops.

const CHUNK_BYTES = 1 << 21;

function loopOf(site: Site, steps: (Call & Pick<LoopStep, 'kind'>)[], pairs: boolean): Loop {
  const live = steps.map(({ kind, code, origin }) => ({
    kind,
    fn: site.functions[code] as AnyFunction,
    identity: site.plan.identities[code],
    where: () => describeOrigin(origin),
  }));
  return new Loop(live, { kind: 'emit', pairs, columns: 'trees' }, site.optimizeAfter);
}

/** Bounded by bytes, however much a `flatMap` or an operator makes. */
export function chunkSize(longest = LONGEST_CHUNK): BatchSize {
  return Object.assign(new BatchSize(longest, CHUNK_BYTES), { limit: 1024 });
}

/** Each element goes through the loop as the value of a pair, whose key is its row. That finds its timestamp again. */
export function stepping(site: Site, steps: Step[], next: Receiver): Receiver {
  if (steps.length === 0) return next;
  const loop = loopOf(
    site,
    steps.map((step) => ({ ...step, kind: `${step.kind}Values` as const })),
    true,
  );
  const [size, origins] = [chunkSize(), steps.map(({ origin }) => origin)];
  const part = (chunk: Chunk, batch: Batch | undefined, isLast: boolean) => {
    const { keys, values, length } = (batch ?? pairsOf([], [])) as PairBatch;
    return partOf(chunk, batchOf(values, length), keys as Int32Array, isLast);
  };
  return function* (chunk) {
    const { length } = chunk.batch;
    if (length === 0) return yield* next(chunk);
    const gatherer = new Gatherer(size, true);
    const batches = loop.run(pairsOf(counting(length).subarray(0, length), columnOf(chunk.batch), length), gatherer);
    for (;;) {
      const { done, value } = blaming(origins, () => batches.next());
      if (done) return yield* next(part(chunk, gatherer.rest()[0], true));
      yield* next(part(chunk, value, false));
    }
  };
}

/** Gives what a function returns for each element, and the elements, which it may have changed. */
export function selecting(site: Site, call: Call): (batch: Batch) => [results: Column, elements: Batch] {
  const loop = loopOf(site, [{ ...call, kind: 'map' }], false);
  return (given) => {
    const batch = site.plan.changes[call.code] ? batchOf(recordsOf(given)) : given;
    const values = new ColumnBuilder();
    const size = { limit: Infinity, weighed: (value: unknown) => value };
    const addAll = (column: Column, length: number) => {
      values.append(column, length);
      return [];
    };
    const sink = { values, size, addAll };
    blaming([call.origin], () => loop.feed(batch, sink));
    return [values.view(), batch];
  };
}

export function keying(site: Site, vertex: VertexOf<'keyBy'>, next: Receiver): Receiver {
  const [select, prune] = [selecting(site, vertex), pruning(site, vertex.demand)];
  return (chunk) => {
    const { length } = chunk.batch;
    if (length === 0) return next({ ...chunk, batch: NO_ELEMENTS });
    const [keys, batch] = select(chunk.batch);
    const values = prune(columnOf(batch), length);
    return next({
      ...chunk,
      batch: pairsOf(keys, vertex.side === undefined ? values : sided(values, length, vertex.side), length),
    });
  };
}

/** The first elements stay whole, so that a message about one of them shows all of it. */
function pruning(site: Site, demand: Demand): (column: Column, length: number) => Column {
  let seen = 0;
  return (column, length) => {
    seen += length;
    return (seen - length >= site.optimizeAfter && pruned(column, length, demand)) || column;
  };
}

/** A join's element is `[[left], []]` or `[[], [right]]`, which keeps each side in typed columns of its own. */
function sided(items: Column, length: number, side: number): Column {
  const own: Column = { type: 'list', bounds: counting(length + 1), items };
  const other: Column = { type: 'list', bounds: new Int32Array(length + 1), items: [] };
  return tupleOf(side === 0 ? [own, other] : [other, own]);
}

/** For a stream that is used twice. If a branch may change its elements, each has its own. */
export function fanOut([first, ...others]: Receiver[], copies: boolean): Receiver {
  if (others.length === 0) return first;
  return function* (chunk) {
    const { batch } = chunk;
    for (const receiver of others) {
      const own = copies ? batchOf(recordsOf(batch).map(copy)) : batch;
      yield* receiver({ ...chunk, batch: own, notes: undefined });
    }
    yield* first(chunk);
  };
}
