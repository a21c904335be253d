import { promisify, types } from 'node:util';
import { hasHiddenState } from '@threadfold/codec';
import { idForOriginal, isClass } from '../classes/ids.ts';
import { idForRebuilt } from '../classes/registry.ts';
import type { Image, Node, PackageRef, Ref } from '../format.ts';
import { providedNames, TRAVEL, type Travel } from '../handles.ts';
import { type CallSite, formatSite } from '../inspect/call-site.ts';
import { callingFileOf, isOwnFunction } from '../inspect/calling-file.ts';
import { privateFieldsOf } from '../inspect/inspector.ts';
import { packageOf } from '../inspect/paths.ts';
import { scriptOf } from '../inspect/scripts.ts';
import { builtinNamespaceOrigin, builtinOrigin, lazyBuiltinOrigin, promisified } from '../packages/builtins.ts';
import { exportOrigin, indexCommonJs, indexImports, indexModule, useModule } from '../packages/loaded-exports.ts';
import type { Origin } from '../packages/origins.ts';
import type { WorkerValue } from '../per-worker.ts';
import { isPlainData, Reference, Replay } from '../replay/replay.ts';
import { PRIVATE } from '../source/rewrite.ts';
import { describeSymbol } from '../symbols.ts';
import { type AnyFunction, classOf, isNative, isObject, ownValue } from '../values.ts';
import { definitionOfWorkerValue } from './capture.ts';
import type { ClassUnit, Units } from './class-units.ts';
import { mirrorOf } from './data.ts';
import { describeFunction, isSelfContained } from './functions.ts';
import { isInFunction, Refusal, stepsOf, type Trail } from './messages.ts';
import { standInFor } from './mocks.ts';
import {
  constructorArguments,
  hasLazyClass,
  holdsPrivateMembers,
  isWeakCollection,
  MAKE_ON_WORKER,
  obstacleFor,
} from './obstacles.ts';
import type { Plan } from './plan.ts';
import { StandIns } from './stand-ins.ts';
import { pick } from './variables.ts';
import { WeakEntries } from './weak-entries.ts';

/** V8 serializes by recursion, so a longer chain of objects is cut into pieces. */
const MAX_DEPTH = 200;

/** Walks all that is reachable from some values, and builds the image from which a worker remakes them. */
export class Walker {
  readonly image: Image = {
    roots: [],
    links: [],
    nodes: [],
    linked: [],
    prototypes: [],
    properties: [],
    weakEntries: [],
    classes: [],
  };
  readonly seen = new Map<unknown, Ref>();
  readonly handles: { kind: string; id: string }[] = [];
  readonly packages = new Map<string, PackageRef>();
  readonly modules = new Set<string>();
  readonly dependencies = new Set<ClassUnit>();
  readonly disposables: string[] = [];
  readonly weakCollections: object[] = [];
  readonly standIns = new StandIns(this);
  /** For the outline: the source of each function, the objects of which only properties are read, and all met twice. */
  readonly sources = new Map<Ref, string>();
  readonly onlyRead = new Set<Ref>();
  readonly metAgain = new Set<Ref>();
  /** The objects that stand for variables which captured code assigns to. */
  readonly cells = new Set<Ref>();
  readonly plan: Plan;
  holdsData = false;
  /** Whether some of that has methods of its class, and the flags of its regular expressions. */
  holdsInstances = false;
  patternFlags = '';
  readonly #units: Units;
  readonly #ownClasses: readonly AnyFunction[];
  readonly #links = new Map<Ref, Node>();
  readonly #pending: { work: () => void; depth: number }[] = [];
  #depth = 0;
  #knowsCommonJs = false;

  /** `ownClasses` are described in this image. Any other class goes into a unit of its own. */
  constructor(units: Units, ownClasses: readonly AnyFunction[] = []) {
    this.plan = units.plan;
    this.#units = units;
    this.#ownClasses = ownClasses;
  }

  walk(roots: readonly unknown[], trail: Trail): void {
    this.image.roots = roots.map((root) => this.ref(root, trail));
    const weakEntries = new WeakEntries(this);
    do {
      for (const { work, depth } of this.#pending) {
        this.#depth = depth;
        work();
      }
      this.#pending.length = 0;
    } while (weakEntries.addReachable(trail));
  }

  later(work: () => void): void {
    this.#pending.push({ work, depth: this.#depth + 1 });
  }

  refuse(trail: Trail, problem?: string, fix?: string): Refusal {
    const refusal = new Refusal(trail, problem, fix);
    const steps = stepsOf(trail);
    // An object that nobody but a package has made is as far as the user can see.
    for (const [n, value] of [this.plan.root, ...steps.map((step) => step.value)].entries()) {
      refusal.maker = this.#makerOf(value);
      if (refusal.maker) return Object.assign(refusal, { trail: steps[n - 1] });
    }
    return refusal;
  }

  #makerOf(value: unknown): string | undefined {
    if (!isObject(value) || types.isProxy(value) || TRAVEL in value) return undefined;
    const prototype = Object.getPrototypeOf(value);
    const fn = typeof value === 'function' ? value : prototype && classOf(prototype);
    const target = fn && isNative(fn) ? this.plan.internalsOf(fn).bound?.target : fn;
    return target && !isNative(target) ? this.plan.authorOf(target).name : undefined;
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
    return this.#ownClasses.length > 0 ? undefined : this.plan.handover.site;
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
    if (trail) trail.value ??= value;
    const ref = this.#shared(value, trail) ?? this.#describe(value, trail);
    this.standIns.widen(value, ref);
    return ref;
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
    if (value === this.plan.handover.copied) return undefined;
    const name = providedNames.get(value);
    if (name !== undefined) return { from: 'provided', name, path: [] };
    if (!this.#knowsCommonJs) indexCommonJs();
    this.#knowsCommonJs = true;
    const origin = builtinOrigin(value) ?? exportOrigin(value);
    if (!origin) return types.isModuleNamespaceObject(value) ? builtinNamespaceOrigin(value) : undefined;
    // A job that is itself installed as a package must not be started again by its workers.
    const isTheJob =
      origin.from === 'package' && packageOf(this.plan.handover.site?.file ?? '')?.root === origin.package.root;
    return isTheJob ? undefined : origin;
  }

  /** What a class refers to is one object for the class and for the functions around it. */
  #shared(value: object, trail: Trail): Ref {
    for (const unit of this.dependencies) {
      const index = unit.indexes.get(value);
      if (index === undefined) continue;
      // Data handed over directly, such as a zero value, has to be a fresh copy each time.
      if (
        typeof value === 'object' &&
        !classOf(value) &&
        !isWeakCollection(value) &&
        !isInFunction(trail) &&
        this.#ownClasses.length === 0
      )
        break;
      return this.link({ kind: 'shared', unit: unit.id, index }, value);
    }
    return undefined;
  }

  #describe(value: object, trail: Trail): Ref {
    if (!types.isProxy(value) && value instanceof Reference) return this.#reference(value.origin, value);
    const replay = !types.isProxy(value) && value instanceof Replay ? value : this.plan.replayOf(value);
    if (replay) return this.#replay(replay, value);
    if (types.isProxy(value)) {
      const origin = this.originOf(value);
      if (origin) return this.#reference(origin, value);
      throw this.refuse(trail, 'is a Proxy', MAKE_ON_WORKER);
    }
    if (typeof value === 'function') {
      const standIn = standInFor(value);
      return standIn ? this.ref(standIn, trail) : this.#function(value, trail);
    }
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
    if ('perWorker' in travel) return this.#perWorker(travel.perWorker as WorkerValue);
    this.handles.push({ kind: travel.kind, id: travel.id });
    return this.link({ kind: 'handle', handleKind: travel.kind, id: travel.id }, value);
  }

  #perWorker(value: WorkerValue): Ref {
    const { id, site } = value;
    const captured = definitionOfWorkerValue(value);
    if (value.definition?.dispose) this.disposables.push(id);
    this.disposables.push(...(captured?.disposables ?? []));
    this.handles.push(...(captured?.handles ?? []));
    for (const used of captured?.packages ?? []) this.packages.set(used.root, used);
    for (const classId of captured?.classes ?? []) this.modules.add(classId);
    return this.link(
      { kind: 'perWorker', id, site, definition: captured && { id: captured.id, bytes: captured.bytes } },
      value,
    );
  }

  #replay(replay: Replay, value: object): Ref {
    const { code, site, warning } = replay;
    const inputs = [...replay.inputs.values()];
    const classId =
      typeof value === 'function' &&
      isObject(ownValue(value, 'prototype')) &&
      Reflect.ownKeys(value.prototype).length > 1
        ? idForRebuilt(value)
        : undefined;
    if (classId) this.modules.add(classId);
    this.holdsData = true;
    // Data is used as soon as it has been read, before anything could be repaired in it.
    const mayParseArgs = replay.references.some(
      ({ origin }) => origin.from === 'builtin' && origin.name === 'node:util',
    );
    const objects = new Set<object>();
    const refOf = (input: unknown) => {
      if (input instanceof Replay) input.warning ??= warning;
      const isCode = input instanceof Replay || input instanceof Reference;
      return isCode || !isPlainData(input, objects) ? this.ref(input, undefined) : input;
    };
    return this.link(
      {
        kind: 'replay',
        code,
        inputs: inputs.map(refOf),
        guards: inputs.map((input) => (input instanceof Reference ? input.guard : undefined)),
        withoutPrototype: [...objects].filter((object) => !Object.getPrototypeOf(object)),
        packages: [...new Set(replay.packageReads.map(({ root }) => root))],
        argv: mayParseArgs ? process.argv.slice(2) : undefined,
        warning,
        place: formatSite(site),
        classId,
      },
      value,
    );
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
    const internals = origin || isNative(fn) ? undefined : this.plan.internalsOf(fn);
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
    if (
      script &&
      packageOf(script.file) &&
      !this.plan.copiesInDoubt &&
      stepsOf(trail).some(({ value }) => hasLazyClass(value))
    )
      throw Object.assign(this.refuse(trail), { isDoubt: true });
    if (!declaresClass) return describeFunction(fn, trail, this, internals);
    // The classes of a library in a bundle are many, and share their state. Each goes into the unit that meets it first.
    const [first] = this.#ownClasses;
    if (this.#ownClasses.includes(fn) || (first && this.plan.isLibrarys(first) && this.plan.isLibrarys(fn))) {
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
    this.holdsInstances ||= prototype !== Object.prototype;
    if (types.isRegExp(value)) this.patternFlags += value.flags;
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
      if (isWeakCollection(value) && this.#mayCopyWeakly(trail)) {
        this.weakCollections.push(value);
        return this.link({ kind: 'construct', of: this.ref(fn, trail), args: [] }, value);
      }
      if (obstacle?.privateIn?.every((owner) => this.plan.opensPrivateMembers(owner)))
        this.#addPrivateFields(value, trail);
      else if (obstacle) throw this.refuse(trail, obstacle.problem, obstacle.fix);
      if (fn && hasHiddenState(value) && this.plan.authorOf(fn).kind === 'package') throw this.refuse(trail);
    }
    const depth = this.#depth;
    if (depth >= MAX_DEPTH) this.#depth = 0;
    const mirror = mirrorOf(value, trail, this);
    this.#depth = depth;
    if (depth >= MAX_DEPTH) return this.link({ kind: 'data', value: mirror }, identity);
    this.seen.set(identity, mirror);
    return mirror;
  }

  #addPrivateFields(instance: object, from: Trail): void {
    this.later(() => {
      for (const [name, field] of privateFieldsOf(instance)) {
        const content = { value: this.ref(field, { from, key: name }) };
        this.image.properties.push({
          on: this.ref(instance, from),
          key: name.replace('#', PRIVATE),
          enumerable: false,
          content,
        });
      }
    });
  }

  /** The user's own may have records among its keys, whose copies it would not know. */
  #mayCopyWeakly(trail: Trail): boolean {
    const step = stepsOf(trail).findLast(({ variable }) => variable !== undefined);
    if (step?.variable === undefined) return false;
    const { kind } = this.plan.authorOf(step.of);
    return kind === 'bundled' || kind === 'unsure' || (kind === 'user' && holdsPrivateMembers(step.of, step.variable));
  }
}
