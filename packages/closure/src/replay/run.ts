import { runInThisContext } from 'node:vm';
import { Lru, ThreadfoldError } from '@threadfold/codec';
import type { RecipeNode } from '../format.ts';
import { load } from '../lazy.ts';

/**
 * A recipe's code is a generator of its inputs and a console. It yields a function that does the work. Only after that
 * has run is it sent what has outside effects, so until then those names throw; and at last the real console.
 */
type Factory = (...inputs: unknown[]) => Generator<() => unknown, void, unknown>;

const factories = new Lru<string, Factory>(256);
const silent = new Proxy({}, { get: () => () => {} });
/** For the recipes that another one uses, which must stay guarded until that has run too. */
let releases: (() => void)[] | undefined;

/** Runs the user's code again, in a way that has no outside effect. */
export function runRecipe(node: RecipeNode, get: (ref: unknown) => unknown): unknown {
  const isOutermost = !releases;
  const mine = releases ?? [];
  releases = mine;
  try {
    const factory = factories.obtain(node.code, () => runInThisContext(node.code, { filename: node.place }));
    const steps = factory(...node.inputs.map(get), silent);
    const work = steps.next().value as () => unknown;
    const { value, deferred } = watched(work);
    if (deferred.length > 0 && (node.guarded.length > 0 || /\bconsole\s*[.[]/.test(node.code))) {
      cancel(deferred);
      throw new Error('it goes on in the background, and may have an outside effect');
    }
    mine.push(() => {
      steps.next(node.guarded.map(get));
      steps.next(console);
    });
    if (isOutermost) for (const release of mine) release();
    return value;
  } catch (cause) {
    if (!isOutermost) throw cause;
    const { message } = cause as Error;
    const problem = /before initialization/.test(message) ? 'it may have an outside effect' : message;
    const advice = 'To make the value on each worker, wrap that code in perWorker(() => ...).';
    throw new ThreadfoldError(
      'NOT_SERIALIZABLE',
      `A worker could not run the code at ${node.place} again: ${problem}. ${advice}`,
      { cause },
    );
  } finally {
    if (isOutermost) releases = undefined;
  }
}

/** Swallows what packages print, and notes the timers and promises that the work leaves behind. */
function watched(work: () => unknown): { value: unknown; deferred: object[] } {
  const deferred: object[] = [];
  const { createHook } = load('node:async_hooks') as typeof import('node:async_hooks');
  const streams = [process.stdout, process.stderr].map(
    (stream) => [stream, Object.getOwnPropertyDescriptor(stream, 'write')] as const,
  );
  const hook = createHook({ init: (_id, _type, _trigger, resource) => deferred.push(resource) }).enable();
  for (const [stream] of streams) stream.write = () => true;
  try {
    return { value: work(), deferred };
  } finally {
    hook.disable();
    for (const [stream, write] of streams) {
      if (write) Object.defineProperty(stream, 'write', write);
      else Reflect.deleteProperty(stream, 'write');
    }
  }
}

function cancel(deferred: object[]): void {
  for (const resource of deferred) {
    if (resource instanceof Promise) resource.catch(() => {});
    else if (resource.constructor.name === 'Timeout') clearTimeout(resource as NodeJS.Timeout);
    else if (resource.constructor.name === 'Immediate') clearImmediate(resource as NodeJS.Immediate);
  }
}
