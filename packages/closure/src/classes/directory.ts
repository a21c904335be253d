import { Lru, ThreadfoldError } from '@threadfold/codec';
import { capture, captureModule, definitions } from '../capture/capture.ts';
import { obstacleFor } from '../capture/obstacles.ts';
import type { Captured } from '../format.ts';
import { providedByName, providedNames } from '../handles.ts';
import { callSite } from '../inspect/call-site.ts';
import { builtinOrigin } from '../packages/builtins.ts';
import { exportOrigin, useModule } from '../packages/loaded-exports.ts';
import { classOf, isNative, nameOf } from '../values.ts';
import { idForOriginal } from './ids.ts';
import { moduleOf, packageClassId, packagePrototype } from './package-classes.ts';
import { knownId, prototypeOf, role } from './registry.ts';

const PROVIDED = 'provided:';
const moduleDefinitions = new Lru<object, Captured>(1024);
const approved = new WeakMap<object, string>();

function refuse(problem: string, fix: string): ThreadfoldError {
  return new ThreadfoldError('NOT_SERIALIZABLE', `A value cannot be sent between threads: it ${problem}. ${fix}`);
}

function approve(prototype: object): string {
  const fn = classOf(prototype);
  const provided = fn && providedNames.get(fn);
  if (provided !== undefined) return PROVIDED + provided;
  const obstacle = obstacleFor(prototype);
  const PLAIN = 'Turn it into plain data first.';
  if (obstacle) throw refuse(obstacle.problem, obstacle.problem.includes('#') ? obstacle.fix : PLAIN);
  if (!fn) throw refuse('inherits from an object that is not a class', PLAIN);
  if (isNative(fn) || builtinOrigin(fn)) throw refuse(`is an instance of the built-in class ${nameOf(fn)}`, PLAIN);
  const known = packageClassId(prototype) ?? knownId(prototype);
  if (known) return known;
  if (role.hasRevived && !role.hasCaptured) {
    throw refuse(
      `is an instance of the class ${nameOf(fn) || '(unnamed)'}, which the driver does not know`,
      'Declare or import the class outside the function and mention it inside, or turn the value into plain data.',
    );
  }
  // Capturing the prototype finds a package's class by reference, and makes any other count as a class.
  const definition = capture(prototype, {
    operator: `the job (as the class ${nameOf(fn)} of its data)`,
    site: callSite(),
  });
  const exported = exportOrigin(prototype);
  if (exported) useModule(exported);
  definitions.set(prototype, definition);
  return packageClassId(prototype) ?? idForOriginal(fn);
}

/** Names the classes of instances that cross threads as data, in a way that driver and workers agree on. */
export const classDirectory = {
  idOf(prototype: object): string {
    let id = approved.get(prototype);
    if (id === undefined) {
      id = approve(prototype);
      approved.set(prototype, id);
    }
    return id;
  },
  prototypeOf(id: string): object {
    const provided = id.startsWith(PROVIDED) && providedByName.get(id.slice(PROVIDED.length));
    return provided ? Reflect.get(provided, 'prototype') : (packagePrototype(id) ?? prototypeOf(id));
  },
};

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
