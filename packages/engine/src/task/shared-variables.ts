import { revive } from '@threadfold/closure';
import { copy, show, ThreadfoldError } from '@threadfold/codec';

type Fetch = (id: string) => Promise<Uint8Array>;

interface AccumulatorDefinition {
  merge?(a: unknown, b: unknown): unknown;
}

/** What the running task has added to each accumulator. Without one, as while a reducer is probed, adding is void. */
let additions: Map<string, unknown> | undefined;
let fetchShared: Fetch;
/** A broadcast value is fetched and revived once for each worker. */
const broadcasts = new Map<string, Promise<unknown>>();

export function recordAdditionsIn(target: Map<string, unknown> | undefined): void {
  additions = target;
}

export function forgetShared(id: string): void {
  broadcasts.delete(id);
}

/** Revives a captured value, with stand-ins for the broadcasts and accumulators that it refers to. */
export function reviveWith(fetch: Fetch, id: string, bytes: Uint8Array): Promise<unknown> {
  fetchShared = fetch;
  return revive({ id, bytes }, standIn);
}

// Always this one function, because a class that holds a stand-in is cached by it and must stay one class.
function standIn(kind: string, id: string): Promise<unknown> {
  return kind === 'broadcast' ? broadcast(id) : accumulator(id);
}

async function load(id: string): Promise<unknown> {
  return revive({ id, bytes: await fetchShared(id) }, standIn);
}

function broadcast(id: string): Promise<unknown> {
  let known = broadcasts.get(id);
  if (!known) {
    known = load(id).then((value) => Object.freeze({ value }));
    known.catch(() => broadcasts.delete(id));
    broadcasts.set(id, known);
  }
  return known;
}

async function accumulator(id: string): Promise<unknown> {
  const { merge = addNumbers } = (await load(id)) as AccumulatorDefinition;
  return {
    // The zero stays on the driver, so that it counts once however many tasks there are.
    add(value: unknown): void {
      additions?.set(id, additions.has(id) ? merge(additions.get(id), copy(value)) : copy(value));
    },
    get value(): never {
      throw new ThreadfoldError(
        'ACCUMULATOR_READ_IN_TASK',
        'A task can only add to an accumulator. Read its value on the driver, after the action.',
      );
    },
  };
}

/** The default merge of an accumulator. */
export function addNumbers(a: unknown, b: unknown): unknown {
  if (typeof a === typeof b && (typeof a === 'number' || typeof a === 'bigint')) return (a as number) + (b as number);
  throw new ThreadfoldError(
    'NOT_A_NUMBER',
    `An accumulator cannot add ${show(b)} to ${show(a)}. Add numbers, or give sc.accumulator a merge function.`,
  );
}
