// Connects the function references in a plan with their IR, in both directions.
import type { Captured } from '@threadfold/closure';
import type { CapturedRef, GeneratedRef, Payload, Ref } from '@threadfold/engine';
import {
  dataFlowOf,
  effectsOf,
  exactLambdaOf,
  type Lambda,
  lowerFunction,
  print,
  type Type,
  typeOfOutline,
  UNKNOWN,
} from '@threadfold/ir';

/** A reference is plain data that is sent to workers, so what the driver knows of it is kept beside it. */
const closures = new WeakMap<Payload, Captured>();
const references = new WeakMap<Captured, CapturedRef>();
const generatedLambdas = new WeakMap<GeneratedRef, Lambda>();

/** The engine's own functions that take no arguments and can be written as lambdas. */
const BUILTIN_SOURCES = new Map([
  ['identity', '(value) => value'],
  ['keepFirst', '(first, other) => first'],
  ['keepLast', '(other, last) => last'],
  ['one', '(record) => 1'],
  ['increment', '(count, record) => count + 1'],
  ['plus', '(a, b) => a + b'],
  ['asKey', '(record) => [record, 0]'],
  ['isPresent', '(value) => value !== null && value !== undefined'],
]);

/** These keep nothing between calls either. The remaining builtins, such as a counter, are only repeatable. */
const OTHER_PURE_BUILTINS = new Set(['number', 'constant', 'addToMoments', 'aggregatorAdd', 'aggregatorCreate']);

export function registerClosure(ref: CapturedRef, captured: Captured): void {
  closures.set(ref.payload, captured);
  references.set(captured, ref);
}

/** The user's closures that a worker needs in order to make this function. */
export function closuresIn(ref: Ref): Captured[] {
  if (ref.kind === 'captured') return closures.has(ref.payload) ? [closures.get(ref.payload) as Captured] : [];
  return (ref.kind === 'builtin' ? ref.refs : ref.bindings.map(({ root }) => root)).flatMap(closuresIn);
}

/** A reference to a function that a rule has made. The lambda must be exact. */
export function generate(fn: Lambda): GeneratedRef {
  const { source, captured } = print(fn);
  const bindings = captured.map(({ root, path }) => ({ root: references.get(root as Captured) as CapturedRef, path }));
  const ref: GeneratedRef = { kind: 'generated', source, bindings };
  generatedLambdas.set(ref, fn);
  return ref;
}

/** A text that is equal for two lambdas only if they compute the same. */
export function fingerprintOf(fn: Lambda): string {
  const { source, bindings } = generate(fn);
  return JSON.stringify([source, bindings.map(({ root, path }) => [root.payload.id, path])]);
}

/** The function as IR that a rule may take apart. It is undefined unless the function is pure and fully understood. */
export function exactLambda(ref: Ref): Lambda | undefined {
  // An object with `open` and `close` methods must be told of each task.
  if (ref.kind === 'captured' && ref.lifecycle) return undefined;
  return lambdaBy(ref, exactLambdaOf);
}

/** The function as IR that shows which values flow where, but may have opaque parts. */
export function dataFlow(ref: Ref): Lambda | undefined {
  return lambdaBy(ref, dataFlowOf);
}

function lambdaBy(ref: Ref, ofClosure: typeof dataFlowOf): Lambda | undefined {
  if (ref.kind === 'generated') return generatedLambdas.get(ref);
  if (ref.kind === 'builtin')
    return BUILTIN_SOURCES.has(ref.name) ? lowerFunction(BUILTIN_SOURCES.get(ref.name) as string) : undefined;
  const captured = closures.get(ref.payload);
  return captured && ofClosure(captured, ref.method);
}

/** The type of a captured value that is not a function, such as the zero of a fold. */
export function typeOfValue(ref: Ref): Type {
  const captured = ref.kind === 'captured' ? closures.get(ref.payload) : undefined;
  return captured ? typeOfOutline(captured.outline) : UNKNOWN;
}

/** Whether the function may change its argument, and with that the argument's type. */
export function mayMutate(ref: Ref): boolean {
  return exactLambda(ref) === undefined && closuresIn(ref).some((captured) => effectsOf(captured).mayMutate);
}

/**
 * A repeatable function gives the same results when its task runs again, and has no effect outside the task. A pure one
 * is repeatable, and may also be called on fewer records or in another order.
 */
export type Purity = 'pure' | 'repeatable';

export function hasPurity(ref: Ref, purity: Purity): boolean {
  if (ref.kind === 'generated') return true;
  if (ref.kind === 'captured') {
    const captured = closures.get(ref.payload);
    return captured !== undefined && effectsOf(captured)[purity === 'pure' ? 'isPure' : 'isRepeatable'];
  }
  const isStateless = BUILTIN_SOURCES.has(ref.name) || OTHER_PURE_BUILTINS.has(ref.name);
  return (purity === 'repeatable' || isStateless) && ref.refs.every((inner) => hasPurity(inner, purity));
}

/** Whether any call of the function may run on another thread than the rest of its task. */
export function isStateless(ref: Ref): boolean {
  if (ref.kind !== 'captured') return hasPurity(ref, 'pure');
  const captured = closures.get(ref.payload);
  return captured !== undefined && !ref.lifecycle && effectsOf(captured).isStateless;
}
