import { findConstantsBy, Lru, ThreadfoldError } from '@threadfold/codec';
import { idForOriginal, isClass } from '../classes/ids.ts';
import { knownId, prototypeOf, REBUILT, role } from '../classes/registry.ts';
import type { Captured } from '../format.ts';
import { providedByName, providedNames } from '../handles.ts';
import { callSite, isOwnFile } from '../inspect/call-site.ts';
import { internalsOf } from '../inspect/inspector.ts';
import { packageOf } from '../inspect/paths.ts';
import { scriptOf } from '../inspect/scripts.ts';
import { builtinOrigin } from '../packages/builtins.ts';
import { exportOrigin, indexImports, loadedExportsOf, useModule } from '../packages/loaded-exports.ts';
import { packageOrigin } from '../packages/origins.ts';
import { isPackageId, moduleOf, packageClassId, packagePrototype } from '../packages/package-classes.ts';
import { type AnyFunction, classOf, isNative, isPlainObject, nameOf, ownValue } from '../values.ts';
import { capture, captureModule, definitions, usedPackages } from './capture.ts';
import { loweredPrivateMembers, obstacleFor } from './obstacles.ts';

const CONSTRUCTOR = '.constructor';
/** The functions that are no constants, and the prototypes whose instances are not. */
const ordinary = new WeakSet<object>();
const PROVIDED = 'provided:';
const moduleDefinitions = new Lru<object, Captured>(1024);
const approved = new WeakMap<object, string>();

function refuse(problem: string, fix: string): ThreadfoldError {
  return new ThreadfoldError('NOT_SERIALIZABLE', `A value cannot be sent between threads: it ${problem}. ${fix}`);
}

/** The id of a package's prototype, function or shared object, given one of the package's functions that it holds. */
function idInPackage(value: object, member: AnyFunction): string | undefined {
  const exported = packageClassId(value);
  if (exported) return exported;
  const { location } = internalsOf(member);
  const file = (location && scriptOf(location.scriptId)?.file) ?? '';
  const owner = packageOf(file);
  if (!owner || isOwnFile(file)) return undefined;
  if (!isWorker()) {
    const { isModule } = loadedExportsOf(file);
    indexImports();
    const origin = exportOrigin(value);
    useModule(origin ?? packageOrigin(file, owner, isModule ? 'import' : 'require'));
    usedPackages.set((origin?.package ?? owner).root, origin?.package ?? owner);
  }
  return packageClassId(value) ?? packageClassId(value, true);
}

const isWorker = () => role.hasRevived && !role.hasCaptured;

function functionOf(value: object): AnyFunction | undefined {
  const members = [value, ...Object.getOwnPropertyNames(value).map((key) => ownValue(value, key))];
  return members.find((member): member is AnyFunction => typeof member === 'function' && !isNative(member));
}

function approve(prototype: object): string {
  const fn = classOf(prototype);
  const provided = fn && providedNames.get(fn);
  if (provided !== undefined) return PROVIDED + provided;
  const obstacle = obstacleFor(prototype) ?? loweredPrivateMembers(prototype);
  const PLAIN = 'Turn it into plain data first.';
  if (obstacle) throw refuse(obstacle.problem, obstacle.problem.includes('#') ? obstacle.fix : PLAIN);
  if (fn && (isNative(fn) || builtinOrigin(fn)))
    throw refuse(`is an instance of the built-in class ${nameOf(fn)}`, PLAIN);
  const member = fn ?? functionOf(prototype);
  const known = packageClassId(prototype) ?? knownId(prototype) ?? (member && idInPackage(prototype, member));
  if (known) return known;
  if (!fn) throw refuse('inherits from an object that is not a class', PLAIN);
  if (isWorker()) {
    throw refuse(
      `is an instance of the class ${nameOf(fn) || '(unnamed)'}, which the driver does not know`,
      'Declare or import the class outside the function and mention it inside, or turn the value into plain data.',
    );
  }
  const operator = `the job (as the class ${nameOf(fn)} of its data)`;
  definitions.set(prototype, capture(prototype, { operator, site: callSite() }));
  return idForOriginal(fn);
}

// An instance may refer to something that exists once in each thread: its constructor, or a locale of its package.
findConstantsBy((value) => {
  if (approved.has(value)) return true;
  // One instance settles it for its class.
  const kind = typeof value === 'function' || isPlainObject(value) ? value : Object.getPrototypeOf(value);
  const id = ordinary.has(kind) ? undefined : (knownId(value) ?? idOfConstant(value));
  if (id) approved.set(value, id);
  else ordinary.add(kind);
  return id !== undefined;
});

function idOfConstant(value: object): string | undefined {
  if (typeof value === 'function' && !isClass(value)) return undefined;
  const member = functionOf(value);
  const ofClass = typeof value === 'function' ? knownId(value.prototype) : undefined;
  return ofClass && !isPackageId(ofClass) ? ofClass + CONSTRUCTOR : member && idInPackage(value, member);
}

/** Names the classes of instances that cross threads as data, in a way that driver and workers agree on. */
export const classDirectory = {
  /** The id of a class that a function has brought to this thread, even if its instances cannot travel. */
  knownIdOf: knownId,
  idOf(prototype: object): string {
    let id = approved.get(prototype);
    if (id === undefined) {
      id = approve(prototype);
      approved.set(prototype, id);
    }
    return id;
  },
  prototypeOf(id: string): object {
    if (id.endsWith(CONSTRUCTOR)) return classOf(prototypeOf(id.slice(0, -CONSTRUCTOR.length))) as object;
    const provided = id.startsWith(PROVIDED) && providedByName.get(id.slice(PROVIDED.length));
    if (provided) return Reflect.get(provided, 'prototype');
    const value = isPackageId(id) ? packagePrototype(id) : prototypeOf(id);
    if (value) return value;
    throw refuse(
      `refers to a part of ${moduleOf(id)?.package.name ?? 'a package'} that is not loaded here, such as a locale`,
      'Import that at the top of the job.',
    );
  },
};

/** The classes among these ids that are the user's. */
export function usersClassesAmong(ids: Iterable<string>): AnyFunction[] {
  const own = [...ids].filter((id) => !isPackageId(id) && !id.startsWith(REBUILT) && !id.endsWith(CONSTRUCTOR));
  return own.map((id) => classOf(classDirectory.prototypeOf(id)) as AnyFunction);
}

/** On the driver: what a worker must revive before it can make instances of this class. */
export function classDefinition(id: string): Captured {
  const module = moduleOf(id);
  if (module) return moduleDefinitions.obtain(module, () => captureModule(module));
  const prototype = classDirectory.prototypeOf(id);
  // A definition serves only the call that captured it: by the next, what the class refers to may have changed.
  const definition = definitions.get(prototype) ?? capture(prototype, { operator: 'the job', site: undefined });
  definitions.delete(prototype);
  return definition;
}
