import { Lru } from '@threadfold/codec';
import { toBytes } from '../bytes.ts';
import { isClass } from '../classes/ids.ts';
import { originalOf, role } from '../classes/registry.ts';
import { type Captured, type Envelope, FORMAT_VERSION } from '../format.ts';
import { providedNames } from '../handles.ts';
import { labelFor } from '../inspect/user-frame.ts';
import { hashOf } from '../lazy.ts';
import { indexLateImports } from '../packages/loaded-exports.ts';
import type { PackageOrigin } from '../packages/origins.ts';
import { isPlainObject, nameOf } from '../values.ts';
import { type ClassUnit, Units } from './class-units.ts';
import { conductOf } from './conduct.ts';
import { isSelfContained } from './functions.ts';
import type { Handover } from './messages.ts';
import { outlineOf } from './outline.ts';
import { Walker } from './walker.ts';

const selfContained = new Lru<string, Captured>(2048);
/** The data of a job may hold instances of a class that nothing else keeps alive. */
const keptAlive = new WeakMap<Captured, unknown[]>();
/** The classes of recent captures, by prototype, until their definitions are asked for. */
export const definitions = new WeakMap<object, Captured>();

/** Takes a snapshot of a value with everything it refers to, or throws an error that names what cannot travel. */
export function capture(value: unknown, handover: Handover): Captured {
  if (typeof value !== 'function' || isClass(value) || providedNames.has(value) || !isSelfContained(value)) {
    try {
      return captureAnew(value, handover);
    } catch (error) {
      // What cannot be copied may be an export of a package that was loaded only a moment ago.
      if ((error as { code?: string })?.code !== 'NOT_SERIALIZABLE' || !indexLateImports()) throw error;
      return captureAnew(value, handover);
    }
  }
  const key = `${labelFor(value, handover.site)} ${Object.hasOwn(value, 'caller')} ${nameOf(value)}`;
  return selfContained.obtain(key, () => captureAnew(value, handover));
}

function captureAnew(value: unknown, handover: Handover): Captured {
  role.hasCaptured = true;
  const units = new Units(handover);
  const main = units.walk([value], undefined);
  if (isPlainObject(value)) main.onlyRead.add(main.image.roots[0]);
  for (const unit of main.dependencies) {
    const definition = assemble([...unit.dependencies, unit], new Walker(handover, units), units);
    for (const [id] of unit.walker.image.classes) {
      const prototype = originalOf(id);
      if (prototype && unit.indexes.has(prototype)) definitions.set(prototype, definition);
    }
  }
  return assemble([...main.dependencies], main, units);
}

/** Reviving this loads a package's module, and with it the classes that it exports. */
export function captureModule(origin: PackageOrigin): Captured {
  const handover = { operator: 'the job', site: undefined };
  const units = new Units(handover);
  const main = new Walker(handover, units);
  main.link({ kind: 'reference', origin });
  main.packages.set(origin.package.root, origin.package);
  return assemble([], main, units);
}

function assemble(dependencies: ClassUnit[], main: Walker, units: Units): Captured {
  const envelope: Envelope = {
    version: FORMAT_VERSION,
    units: dependencies.map(({ id, bytes, hasHandles }) => ({ id, bytes, hasHandles })),
    main: units.serialize(main, undefined),
  };
  const bytes = toBytes(envelope);
  const walkers = [...dependencies.map(({ walker }) => walker), main];
  const handles = new Map(walkers.flatMap((walker) => walker.handles).map((it) => [`${it.kind} ${it.id}`, it]));
  const captured = {
    id: hashOf(bytes),
    bytes,
    stateless: !main.holdsData && handles.size === 0,
    classes: [...new Set(walkers.flatMap(({ image, modules }) => [...image.classes.map(([id]) => id), ...modules]))],
    handles: [...handles.values()],
    outline: outlineOf(main.image.roots[0], main),
    conduct: conductOf(walkers),
    packages: [...new Map(walkers.flatMap(({ packages }) => [...packages])).values()],
  };
  keptAlive.set(captured, captured.classes.map(originalOf));
  return captured;
}
