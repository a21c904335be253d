import { type Captured, capture, usersClassesAmong } from '@threadfold/closure';
import { ThreadfoldError } from '@threadfold/codec';
import { type CapturedRef, describeOrigin, type Origin } from '@threadfold/engine';
import { effectsOf, traitsOf } from '@threadfold/ir';
import { registerClosure } from '@threadfold/plan';
import { asyncFunction, invalid } from '../arguments.ts';
import type { UserCode } from '../plan/user-code.ts';
import type { AnyFunction, Mutates } from '../plan/vertex.ts';
import type { Library } from './environment.ts';

/** Checks that this is a synchronous function, and says what it may change. */
export function mutationsOf(fn: unknown, name: string, origin: Origin): Mutates {
  if (typeof fn !== 'function') throw invalid(origin, name, 'a function', fn);
  const traits = traitsOf(fn as AnyFunction);
  if (traits.async) throw asyncFunction(origin, 'an async function');
  return traits.mutates;
}

export function captureCode(original: unknown, library: Library, origin: Origin): UserCode {
  const resource = library.capture(original, origin);
  const needs = new Set(resource.needs);
  for (const each of needs) for (const inner of each.needs) needs.add(inner);
  if ([...needs].some((each) => each.absorb)) {
    throw new ThreadfoldError(
      'NOT_SERIALIZABLE',
      `${describeOrigin(origin)} uses an accumulator, which is read after an action and so has no meaning on a stream. Use a reducer object whose open(context) calls context.counter(name).`,
    );
  }
  const captured = resource.captured as Captured;
  const { id, bytes } = resource;
  const ref: CapturedRef = { kind: 'captured', payload: { id, bytes }, stateless: captured.stateless };
  registerClosure(ref, captured);
  return {
    ...effectsOf(captured),
    captured,
    ref,
    id,
    bytes,
    original,
    broadcasts: [...needs].map(({ id, bytes }) => ({ id, bytes })),
    packages: [resource, ...needs].flatMap(({ packages }) => packages),
    classIds: [resource, ...needs].flatMap(({ classes }) => classes),
  };
}

/** A function that may have to run on the main thread, where it meets instances of the original classes. */
export function captureFunction(fn: unknown, library: Library, origin: Origin, mayBeAsync = false): UserCode {
  if (!mayBeAsync || typeof fn !== 'function') mutationsOf(fn, 'its function', origin);
  const code = captureCode(fn, library, origin);
  const classes = usersClassesAmong(code.classIds);
  if (classes.length === 0) return code;
  return { ...code, withClasses: { captured: capture([fn, ...classes], origin), classes } };
}
