import { promisify, types } from 'node:util';
import { idForOriginal, isClass } from '../classes/ids.ts';
import type { Image, Node, PackageRef, Ref } from '../format.ts';
import { providedNames, TRAVEL, type Travel } from '../handles.ts';
import { type CallSite, isOwnFile } from '../inspect/call-site.ts';
import { callingFileOf, isOwnFunction } from '../inspect/calling-file.ts';
import { type Internals, internalsOf } from '../inspect/inspector.ts';
import { scriptOf } from '../inspect/scripts.ts';
import { builtinNamespaceOrigin, builtinOrigin, lazyBuiltinOrigin, promisified } from '../packages/builtins.ts';
import { exportOrigin, indexCommonJs, indexImports, indexModule, useModule } from '../packages/loaded-exports.ts';
import { type Origin, packageOf } from '../packages/origins.ts';
import { describeSymbol } from '../symbols.ts';
import { type AnyFunction, classOf, isNative, isObject, sourceOf } from '../values.ts';
import type { ClassUnit, Units } from './class-units.ts';
import { mirrorOf } from './data.ts';
import { describeFunction, isSelfContained } from './functions.ts';
import { apiUseIn, type Handover, isInFunction, notSerializable, type Trail } from './messages.ts';
import { constructorArguments, MAKE_ON_WORKER, obstacleFor } from './obstacles.ts';
import { pick } from './variables.ts';

/** V8 serializes by recursion, so a longer chain of objects is cut into pieces. */
const MAX_DEPTH = 200;

/** Walks all that is reachable from some values, and builds the image from which a worker remakes them. */
export class Walker {
  readonly image: Image = { roots: [], links: [], nodes: [], linked: [], prototypes: [], properties: [], classes: [] };
  readonly seen = new Map<unknown, Ref>();
  readonly handles: { kind: string; id: string }[] = [];
  readonly packages = new Map<string, PackageRef>();
  readonly modules = new Set<string>();
  readonly dependencies = new Set<ClassUnit>();
  /** Arrow functions made by a class's source, with the instance that is their `this`. */
  readonly fieldOwners = new Map<unknown, object>();
  /** For the outline: the source of each function, the objects of which only properties are read, and all met twice. */
  readonly sources = new Map<Ref, string>();
  readonly onlyRead = new Set<Ref>();
  readonly metAgain = new Set<Ref>();
  readonly handover: Handover;
  holdsData = false;
  readonly #units: Units;
  readonly #ownClasses: readonly AnyFunction[];
  readonly #links = new Map<Ref, Node>();
  readonly #pending: { work: () => void; depth: number }[] = [];
  #depth = 0;
  #knowsCommonJs = false;

  /** `ownClasses` are described in this image. Any other class goes into a unit of its own. */
  constructor(handover: Handover, units: Units, ownClasses: readonly AnyFunction[] = []) {
    this.handover = handover;
    this.#units = units;
    this.#ownClasses = ownClasses;
  }

  walk(roots: readonly unknown[], trail: Trail): void {
    this.image.roots = roots.map((root) => this.ref(root, trail));
    for (const { work, depth } of this.#pending) {
      this.#depth = depth;
      work();
    }
  }

  later(work: () => void): void {
    this.#pending.push({ work, depth: this.#depth + 1 });
  }

  refuse(trail: Trail, problem: string, fix: string): Error {
    const api = apiUseIn(trail);
    if (!api) return notSerializable(this.handover, trail, problem, fix);
    const advice = 'A task cannot start jobs of its own. Use a join, or collect the other data first and broadcast it.';
    return notSerializable(this.handover, api, 'works only on the driver', advice);
  }

  link(node: Node, value?: unknown): Ref {
    const link = {};
    this.image.links.push(link);
    this.image.nodes.push(node);
    this.#links.set(link, node);
    if (value !== undefined) this.seen.set(value, link);
    return link;
  }

  nodeOf(ref: Ref): Node | undefined {
    return this.#links.get(ref);
  }

  /** What tells equal functions apart in stack traces. A class must have one image, wherever it is used. */
  get site(): CallSite | undefined {
    return this.#ownClasses.length > 0 ? undefined : this.handover.site;
  }

  /** Carries one property as it is defined: a getter stays a getter. */
  property(owner: object, on: Ref, key: PropertyKey, from: Trail): void {
    const descriptor = Object.getOwnPropertyDescriptor(owner, key) as PropertyDescriptor;
    const ref = (value: unknown) => this.ref(value, { from, key });
    const content =
      'value' in descriptor ? { value: ref(descriptor.value) } : { get: ref(descriptor.get), set: ref(descriptor.set) };
    this.image.properties.push({ on, key: ref(key), enumerable: descriptor.enumerable === true, content });
  }

  ref(value: unknown, trail: Trail): Ref {
    if (!isObject(value) && typeof value !== 'symbol') return value;
    const known = this.seen.get(value);
    if (known) {
      this.metAgain.add(known);
      return known;
    }
    if (typeof value === 'symbol') return this.link(describeSymbol(value), value);
    return this.#shared(value, trail) ?? this.#describe(value, trail);
  }

  meetClassOf(value: object, trail: Trail): void {
    if (typeof value === 'function') this.ref(value, trail);
    else if (
      !types.isProxy(value) &&
      !(TRAVEL in value) &&
      !this.originOf(value) &&
      !obstacleFor(Object.getPrototypeOf(value))
    ) {
      this.ref(Object.getPrototypeOf(value), trail);
    }
  }

  /** Where a worker can find this value for itself. */
  originOf(value: object): Origin | undefined {
    const name = providedNames.get(value);
    if (name !== undefined) return { from: 'provided', name, path: [] };
    if (!this.#knowsCommonJs) indexCommonJs();
    this.#knowsCommonJs = true;
    const origin = builtinOrigin(value) ?? exportOrigin(value);
    if (!origin) return types.isModuleNamespaceObject(value) ? builtinNamespaceOrigin(value) : undefined;
    // A job that is itself installed as a package must not be started again by its workers.
    const isTheJob =
      origin.from === 'package' && packageOf(this.handover.site?.file ?? '')?.root === origin.package.root;
    return isTheJob ? undefined : origin;
  }

  isUsers(fn: AnyFunction, internals: Internals): boolean {
    if (callingFileOf(fn, internals)) return true;
    const { location } = internals;
    const file = (location && scriptOf(location.scriptId)?.file) ?? '';
    return !packageOf(file) && !isOwnFile(file);
  }

  /** What a class refers to is one object for the class and for the functions around it. */
  #shared(value: object, trail: Trail): Ref {
    for (const unit of this.dependencies) {
      const index = unit.indexes.get(value);
      if (index === undefined) continue;
      // Data handed over directly, such as a zero value, has to be a fresh copy each time.
      if (typeof value === 'object' && !classOf(value) && !isInFunction(trail) && this.#ownClasses.length === 0) break;
      return this.link({ kind: 'shared', unit: unit.id, index }, value);
    }
    return undefined;
  }

  #describe(value: object, trail: Trail): Ref {
    if (types.isProxy(value)) {
      const origin = this.originOf(value);
      if (origin) return this.#reference(origin, value);
      throw this.refuse(trail, 'is a Proxy', MAKE_ON_WORKER);
    }
    if (typeof value === 'function') return this.#function(value, trail);
    const owner = classOf(value);
    if (owner && !this.originOf(value)) {
      if (!this.originOf(owner)) idForOriginal(owner);
      const of = this.ref(owner, trail);
      return this.seen.get(value) ?? this.link({ kind: 'member', of, key: 'prototype', part: 'value' }, value);
    }
    if (TRAVEL in value) return this.#handle(value, (value[TRAVEL] as () => Travel)(), trail);
    const origin = this.originOf(value);
    if (origin) return this.#reference(origin, value);
    return this.#data(types.isModuleNamespaceObject(value) ? pick(value) : value, value, trail);
  }

  #handle(value: object, travel: Travel, trail: Trail): Ref {
    if ('refuse' in travel) throw this.refuse(trail, 'exists only on the driver', travel.refuse);
    this.handles.push({ kind: travel.kind, id: travel.id });
    return this.link({ kind: 'handle', handleKind: travel.kind, id: travel.id }, value);
  }

  #reference(origin: Origin, value: object): Ref {
    const link = this.link({ kind: 'reference', origin }, value);
    if (origin.from !== 'package') return link;
    this.packages.set(origin.package.root, origin.package);
    this.modules.add(useModule(origin));
    return link;
  }

  #function(fn: AnyFunction, trail: Trail): Ref {
    const declaresClass = isClass(fn);
    // A lambda that needs nothing from outside is the same wherever it came from.
    if (!declaresClass && !providedNames.has(fn) && isSelfContained(fn)) return describeFunction(fn, trail, this);
    let origin = this.originOf(fn);
    const internals = origin || isNative(fn) ? undefined : internalsOf(fn);
    const isElsewhere = internals?.location && !isOwnFunction(fn, internals) && !callingFileOf(fn, internals);
    const script = isElsewhere && internals.location ? scriptOf(internals.location.scriptId) : undefined;
    if (script?.isModule && packageOf(script.file)) {
      indexImports();
      indexModule(script.file);
      origin = this.originOf(fn);
    }
    if (script?.file.startsWith('node:')) {
      origin = lazyBuiltinOrigin(fn);
      const original = promisified(fn, internals);
      if (!origin && original) {
        return this.link({ kind: 'construct', of: this.ref(promisify, trail), args: [this.ref(original, trail)] }, fn);
      }
      if (!origin) throw this.refuse(trail, 'is a function from inside Node', MAKE_ON_WORKER);
    }
    if (origin) return this.#reference(origin, fn);
    if (!declaresClass) return describeFunction(fn, trail, this, internals);
    if (this.#ownClasses.includes(fn)) {
      const link = describeFunction(fn, trail, this, internals);
      this.image.classes.push([idForOriginal(fn), link]);
      return link;
    }
    const unit = this.#units.of(fn, trail);
    for (const dependency of [...unit.dependencies, unit]) this.dependencies.add(dependency);
    return this.#shared(fn, trail);
  }

  #data(value: object, identity: object, trail: Trail): Ref {
    const prototype = Object.getPrototypeOf(value);
    this.holdsData = true;
    if (prototype !== Object.prototype && prototype !== Array.prototype) {
      const fn = prototype && classOf(prototype);
      const args = fn && constructorArguments(value, fn);
      if (args) return this.link({ kind: 'construct', of: this.ref(fn, trail), args }, value);
      const obstacle = obstacleFor(prototype);
      const origin = obstacle && lazyBuiltinOrigin(value);
      if (origin) return this.#reference(origin, value);
      if (types.isSharedArrayBuffer(ArrayBuffer.isView(value) ? value.buffer : value)) {
        const fix = 'Capture a copy (array.slice()) or broadcast it; to get results back, use an accumulator.';
        throw this.refuse(trail, 'is shared memory, which a copy would no longer share', fix);
      }
      if (obstacle) throw this.refuse(trail, obstacle.problem, obstacle.fix);
      if (fn && !isNative(fn) && !ArrayBuffer.isView(value) && !Array.isArray(value)) this.#noteFields(value);
    }
    const depth = this.#depth;
    if (depth >= MAX_DEPTH) this.#depth = 0;
    const mirror = mirrorOf(value, trail, this);
    this.#depth = depth;
    if (depth >= MAX_DEPTH) return this.link({ kind: 'data', value: mirror }, identity);
    this.seen.set(identity, mirror);
    return mirror;
  }

  #noteFields(instance: object): void {
    for (const key of Object.keys(instance)) {
      const field = Object.getOwnPropertyDescriptor(instance, key)?.value;
      if (typeof field !== 'function' || this.fieldOwners.has(field)) continue;
      for (let link = Object.getPrototypeOf(instance); link; link = Object.getPrototypeOf(link)) {
        const fn = classOf(link);
        if (fn && sourceOf(fn).includes(`${key} = ${sourceOf(field)}`)) this.fieldOwners.set(field, instance);
        if (fn && sourceOf(fn).includes(`${key}=${sourceOf(field)}`)) this.fieldOwners.set(field, instance);
      }
    }
  }
}
