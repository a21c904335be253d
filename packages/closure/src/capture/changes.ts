import { types } from 'node:util';
import { TRAVEL } from '../handles.ts';
import type { Scope } from '../inspect/inspector.ts';
import { type FreeName, type ObjectUse, shapeOf } from '../source/function-shape.ts';
import { type AnyFunction, isNative, isObject, ownValue, sourceOf } from '../values.ts';
import { type Step, warnOfMutation } from './messages.ts';
import { MAKE_ON_WORKER } from './obstacles.ts';
import { descriptorOf } from './stand-ins.ts';
import type { Walker } from './walker.ts';

// A worker has copies, so a change that a function makes to what it captured never reaches the driver.

type Variable = Extract<Step, { of: AnyFunction }>;

/** Only a package inside a bundle may assign to an outer variable. */
export function assertMayAssign(use: FreeName, scope: Scope | undefined, trail: Variable, walker: Walker): void {
  const { plan } = walker;
  const { kind } = plan.authorOf(trail.of);
  if (kind === 'user' || !scope) throw walker.refuse(trail);
  if (kind === 'package' || kind === 'own')
    throw walker.refuse(trail, 'is state that a package keeps to itself', MAKE_ON_WORKER);
  if (kind !== 'unsure' || use.assigned !== 'counts' || typeof plan.root !== 'function') return;
  // A counter that the user's own function could name is probably the user's.
  const names = Object.keys(scope.object);
  const isSame = ({ object }: Scope) =>
    names.every(
      (name) => Object.hasOwn(object, name) && Object.is(ownValue(object, name), ownValue(scope.object, name)),
    );
  if (plan.internalsOf(plan.root).scopes.some(isSame))
    plan.warnings.push(() => warnOfMutation(plan.handover, trail, ''));
}

export function warnOfChanges(value: unknown, use: ObjectUse, trail: Variable, walker: Walker): void {
  const { plan } = walker;
  if (!isObject(value) || types.isProxy(value)) return;
  const isUsers = (fn: AnyFunction) => plan.authorOf(fn).kind === 'user';
  const call = use.uses.find(({ path, isCalled }) => isCalled && methodChanges(value, path, isUsers, new Set()));
  const expression =
    use.mutation && isEvident(use.mutation, value)
      ? use.mutation
      : call && `${[trail.variable, ...call.path].join('.')}()`;
  if (expression && isUsers(trail.of)) plan.warnings.push(() => warnOfMutation(plan.handover, trail, expression));
}

/** Whether the user's method at this path evidently changes its object, as `next() { return this.n++; }` does. */
function methodChanges(
  root: unknown,
  path: string[],
  isUsers: (fn: AnyFunction) => boolean,
  seen: Set<unknown>,
): boolean {
  const holder = memberAt(root, path.slice(0, -1));
  const method =
    isObject(holder) && !(TRAVEL in holder) ? descriptorOf(holder, path.at(-1) as string)?.value : undefined;
  if (typeof method !== 'function' || isNative(method) || seen.has(method) || !/\bthis\b/.test(sourceOf(method)))
    return false;
  seen.add(method);
  if (!isUsers(method)) return false;
  const { self, isArrow } = shapeOf(sourceOf(method));
  // An arrow function has a warning of its own.
  if (!self || isArrow) return false;
  if (self.mutation && isEvident(self.mutation, holder as object)) return true;
  return self.uses.some((use) => use.isCalled && methodChanges(holder, use.path, isUsers, seen));
}

function memberAt(root: unknown, path: string[]): unknown {
  return path.reduce(
    (holder, key) => (isObject(holder) && !types.isProxy(holder) ? ownValue(holder, key) : undefined),
    root,
  );
}

/** `total.add(x)` changes a Set, but on a class of the user's, or an accumulator, it may mean anything. */
function isEvident(mutation: string, root: object): boolean {
  const call = /^[\w$]+((?:\.[\w$#]+)*)\.[\w$]+\(/.exec(mutation);
  if (!call) return true;
  const receiver = memberAt(root, call[1].split('.').slice(1));
  return Array.isArray(receiver) || types.isMap(receiver) || types.isSet(receiver) || types.isTypedArray(receiver);
}
