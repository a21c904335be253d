import { classDirectory } from '@threadfold/closure';
import { type Batch, type Demand, recordsOf, show, sliceBatch } from '@threadfold/codec';
import { failureOf } from '@threadfold/engine';
import { type ReadEnvironment, readRawSplit, toJson } from '@threadfold/io';
import { type Chunk, LONGEST_CHUNK, NO_ELEMENTS, partOf, type Receiver, type Routine } from './chunk.ts';
import type { ControlEvent } from './control-events.ts';
import type { Address } from './exchange.ts';
import type { TaskContext } from './task-context.ts';

// The rebalance exchange, by which a source that one thread reads spreads its morsels over the workers.

/** What the steps must cost for each element, in milliseconds, before copying it to a worker pays. */
const WORTH_REBALANCING = { primitive: 0.0003, object: 0.0015 };
/** A morsel is about this much work. The first ones are small, since the cost of an element is not known yet. */
const MORSEL_MS = 10;
const FIRST_MORSEL = 64;
const TRIALS = 3;
/** One morsel in so many stays on the main thread to be timed, since the steps may have been slow only before V8 optimised them. */
const RETRIAL = 16;
const RANGE_BATCH = 1 << 16;

/** Gives each chunk to the worker with the most credits. The sender's own thread comes last, as it has the reading to do. */
export function rebalancing(context: TaskContext, address: Address, workers: number[]): Receiver {
  const others = workers.filter((worker) => worker !== context.self);
  const room = (worker: number) => context.exchange.creditsAt(address, worker);
  return function* (chunk) {
    for (; ; yield) {
      const candidates =
        chunk.prepares === undefined
          ? [...others.sort((a, b) => room(b) - room(a)), ...workers]
          : [chunk.prepares.worker];
      const to = candidates.find((worker) => room(worker) > 0);
      if (to === undefined) continue;
      context.exchange.send(address, to, chunk);
      return;
    }
  };
}

/** Runs the steps after an iterable here, unless they prove slow and its elements are the same anywhere. */
export function rebalancingIfSlow(local: Receiver, remote: Receiver): Receiver {
  const costs: number[] = [];
  let [morsel, morselSize, rebalanced, isOpen] = [0, FIRST_MORSEL, 0, false];
  function* timed(chunk: Chunk): Routine {
    let spent = 0;
    for (const routine = local(chunk); ; yield) {
      const since = performance.now();
      const { done } = routine.next();
      spent += performance.now() - since;
      if (done) break;
    }
    const { length } = chunk.batch;
    // A short, quick chunk shows little but the fixed costs.
    if (length < 8 * FIRST_MORSEL && spent < MORSEL_MS / 2) morselSize = Math.min(LONGEST_CHUNK, 4 * morselSize);
    else if (length > 0) {
      if (costs.push(spent / length) > TRIALS) costs.shift();
      morselSize = Math.min(LONGEST_CHUNK, Math.ceil(MORSEL_MS / Math.min(...costs)));
    }
  }
  return function* (chunk) {
    const { length } = chunk.batch;
    for (let start = 0, isLast = false; !isLast; ) {
      const end = Math.min(length, start + morselSize);
      isLast = end === length;
      const batch = start === 0 && isLast ? chunk.batch : sliceBatch(chunk.batch, start, end);
      const part = isLast ? { ...chunk, batch } : partOf(chunk, { batch });
      const records = recordsOf(batch);
      const isSlow =
        costs.length === TRIALS &&
        Math.min(...costs) > WORTH_REBALANCING[typeof records[0] === 'object' ? 'object' : 'primitive'];
      const goes = isSlow && ++rebalanced % RETRIAL > 0 && records.every((record) => isBare(record));
      // A morsel is on one thread.
      if (goes && isOpen)
        yield* local({ ...partOf(chunk, { batch: NO_ELEMENTS }), morsel: morsel++, endsMorsel: true });
      isOpen = !goes && !part.endsMorsel;
      yield* (goes ? remote : timed)({ ...part, morsel: isOpen ? morsel : morsel++, endsMorsel: !isOpen });
      start = end;
    }
  };
}

/** Whether a copy has all that the value has. */
function isBare(value: unknown, depth = 0): boolean {
  if (typeof value !== 'object' || value === null) return typeof value !== 'function' && typeof value !== 'symbol';
  const prototype = Object.getPrototypeOf(value);
  if (depth > 8 || ![Object.prototype, Array.prototype, Date.prototype].includes(prototype)) return false;
  const parts = Object.values(value);
  return (
    Reflect.ownKeys(value).length === parts.length + Number(prototype === Array.prototype) &&
    parts.every((part) => isBare(part, depth + 1))
  );
}

/** Turns a file reader's warnings and skipped records into control events. */
export function readerEnvironment(event: (event: ControlEvent) => void, savesSkipped = false): ReadEnvironment {
  const env: ReadEnvironment = {
    classes: classDirectory,
    kept: { strings: new Map() },
    onSkipped(found, whole) {
      const { file, line, column, reason, text } = found;
      if (savesSkipped)
        event({ kind: 'skipped', line: toJson({ ...found, source: { file, ...(line && { line }) }, ...whole }) });
      event({ kind: 'counts', dropped: 1 });
      if (env.hasExamples) return;
      env.hasExamples = true;
      const place = `${file}${line ? `, line ${line}` : ''}${column === undefined ? '' : `, column ${JSON.stringify(column)}`}`;
      env.warn(
        'skipped',
        `skipped ${place}: ${reason}.\n  ${show(text)}\nThe metric droppedRecords counts such records.`,
      );
    },
    onAboveHeader() {},
    onCurrency: ({ source, column, sign, file }) =>
      event({ kind: 'currency', column: `${JSON.stringify(column)} of ${source}`, sign, file }),
    warn: (topic, message) => event({ kind: 'warning', topic, message }),
  };
  return env;
}

/** Turns a split of a file into elements, with just the fields that the job reads. */
export function parsing({ savesSkipped }: TaskContext, demand: Demand, next: Receiver): Receiver {
  let events: ControlEvent[] = [];
  const env = readerEnvironment((event) => events.push(event), savesSkipped);
  return function* (chunk) {
    if (!chunk.split) {
      // A long range comes in batches that stay in the processor's cache, and are still long after a selective filter.
      let { batch } = chunk;
      for (; batch.kind === 'range' && batch.length > RANGE_BATCH; batch = sliceBatch(batch, RANGE_BATCH, batch.length))
        yield* next(partOf(chunk, { batch: sliceBatch(batch, 0, RANGE_BATCH) }));
      return yield* next({ ...chunk, batch });
    }
    events = chunk.events ?? [];
    // The first elements stay whole, so that a message about one of them shows all of it.
    env.demand = chunk.morsel === 0 ? undefined : demand;
    const batches = readRawSplit(chunk.split, env);
    let [recordsIn, failure]: [number, Chunk['failure']] = [0, undefined];
    const pull = () => {
      try {
        return batches.next().value as Batch | undefined;
      } catch (error) {
        failure = failureOf(error);
      }
    };
    for (let batch = pull(); batch; batch = pull()) {
      recordsIn += batch.length;
      yield* next(partOf(chunk, { batch }));
    }
    yield* next({ ...chunk, split: undefined, events: [...events, { kind: 'counts', recordsIn }], failure });
  };
}
