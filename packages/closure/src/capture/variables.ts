import { createRequire, isBuiltin } from 'node:module';
import { isAbsolute, join } from 'node:path';
import { types } from 'node:util';
import { importOf } from '../analysis/imports.ts';
import type { PackageRef, Ref } from '../format.ts';
import { TRAVEL } from '../handles.ts';
import { callingFileOf } from '../inspect/calling-file.ts';
import { isUninitialized } from '../inspect/dead-zone.ts';
import { type Internals, type Location, type Scope, valueIn } from '../inspect/inspector.ts';
import { packageOf, withoutVite } from '../inspect/paths.ts';
import { Program } from '../inspect/program.ts';
import { scriptOf } from '../inspect/scripts.ts';
import { isSandboxed } from '../lazy.ts';
import { builtinOrigin, indexRealm, isStandardGlobal } from '../packages/builtins.ts';
import { COVERAGE_COUNTER, ignoreCoverage } from '../packages/coverage.ts';
import {
  hasUnreadModules,
  indexBinding,
  indexImports,
  isUsersExports,
  mayBeImported,
  resolveImport,
} from '../packages/loaded-exports.ts';
import { Reference } from '../replay/replay.ts';
import type { FreeName, Shape } from '../source/function-shape.ts';
import { IMPORTER } from '../source/rewrite.ts';
import { type AnyFunction, isObject, isPlainObject, sourceOf } from '../values.ts';
import { assertMayAssign, warnOfChanges } from './changes.ts';
import type { Trail } from './messages.ts';
import type { Walker } from './walker.ts';

/** What vitest and esbuild call the object that holds a file's imports. */
const IMPORT_HOLDER = /^(__vite_ssr_import_\d+__|__vi_import_\d+__|import_\w+)$/;
const LOADERS = new Map<string, 'import' | 'meta'>([
  [IMPORTER, 'import'],
  ['__vite_ssr_dynamic_import__', 'import'],
  ['__vite_ssr_import_meta__', 'meta'],
]);

/** The present values of the outer variables that a function uses. Standard globals are left to the worker. */
export function variablesOf(
  fn: AnyFunction,
  shape: Shape,
  internals: Internals | undefined,
  from: Trail,
  walker: Walker,
) {
  const { scopes = [], location } = internals ?? {};
  const { plan } = walker;
  const realm = scopes.at(-1)?.object ?? globalThis;
  const variables = new Map<string, Ref>();
  const cells: FreeName[] = [];
  if (!internals) return { variables, cells };
  for (const use of shape.free) {
    const { name } = use;
    const trail = { from, variable: name, of: fn };
    const scope = scopes.slice(0, -1).find(({ object }) => Object.hasOwn(object, name));
    if (COVERAGE_COUNTER.test(name)) {
      variables.set(name, walker.ref(new Reference(ignoreCoverage), trail));
      continue;
    }
    if (use.assigned) assertMayAssign(use, scope, trail, walker);
    const cell = scope && location && plan.cells.of(fn, location.scriptId, scope, use);
    if (cell) {
      cells.push(use);
      variables.set(name, walker.ref(cell, trail));
      walker.cells.add(variables.get(name));
      continue;
    }
    if (!scope && (name === 'globalThis' || name === 'global')) {
      const own = use.members?.find(
        (key) => Object.hasOwn(realm, key) && !isStandardGlobal(key, realm) && !isBuiltin(key),
      );
      if (own && plan.authorOf(fn).kind === 'user') {
        throw walker.refuse(
          { from: trail, key: own },
          'is not set on workers',
          `Write \`${own}\` alone, and it is captured.`,
        );
      }
    }
    if (name === 'process' && use.members?.includes('argv') && (!scope || read(scope.object, name) === process)) {
      // A worker has arguments of its own, and the function means the job's.
      variables.set(name, walker.ref(pick(process, use.members), trail));
      continue;
    }
    if (!scope && !LOADERS.has(name) && (!Object.hasOwn(realm, name) || isStandardGlobal(name, realm))) continue;

    let value = read(scope?.object ?? realm, name);
    const mayBeEarly = value === undefined && !LOADERS.has(name) && plan.authorOf(fn).kind === 'user';
    if (value === UNINITIALIZED || (mayBeEarly && isUninitialized(name, internals))) {
      throw walker.refuse(
        trail,
        'is not initialized yet',
        'Variables are captured at this call, so declare it earlier.',
      );
    }
    const flavour = LOADERS.get(name) ?? (isRequire(value) ? 'require' : undefined);
    if (flavour) {
      const script = location && scriptOf(location.scriptId);
      variables.set(name, loader(flavour, script?.file ?? '', shape.specifiers, walker));
      continue;
    }
    if (isObject(value) && !types.isProxy(value) && TRAVEL in value) {
      variables.set(name, walker.ref(value, trail));
      continue;
    }
    if (isObject(value)) {
      if (!(fn instanceof Function)) indexRealm(realm);
      if (
        typeof value === 'object' &&
        location &&
        !builtinOrigin(value) &&
        mayBeImported(name, callingFileOf(fn, internals))
      ) {
        scriptOf(location.scriptId);
        indexImports();
      }
      if (!walker.originOf(value) && location) learnImports(location, name, scope, callingFileOf(fn, internals));
      const isCopied = !walker.originOf(value);
      value = isCopied && isModuleObject(value, use) ? pick(value, use.members) : value;
      if (isCopied) warnOfChanges(value, use, trail, walker);
    }
    const ref = plan.sparesIn(fn) ? walker.standIns.of(value, use.uses, fn, trail) : walker.ref(value, trail);
    if (use.members && !use.mutation && isPlainObject(value)) walker.onlyRead.add(ref);
    variables.set(name, ref);
  }
  return { variables, cells };
}

/** A jest sandbox and a module with top-level await hide their exports, but the user's imports of them can be seen. */
function learnImports({ scriptId }: Location, name: string, scope: Scope | undefined, text: string | undefined): void {
  if (scope?.description !== 'Module' || !mayBeImported(name, text) || !(isSandboxed || hasUnreadModules())) return;
  const program = Program.of(scriptId);
  for (const node of program?.body.body ?? []) {
    for (const { local } of node.type === 'ImportDeclaration' ? node.specifiers : []) {
      const found = importOf(program as Program, local);
      if (found) indexBinding(found.file, found.path[0], valueIn([scope.object], local.name));
    }
  }
}

const UNINITIALIZED = Symbol();

function read(scope: object, name: string): unknown {
  try {
    return Reflect.get(scope, name);
  } catch (error) {
    if ((error as Error).name === 'ReferenceError') return UNINITIALIZED;
    throw error;
  }
}

function isRequire(value: unknown): boolean {
  return typeof value === 'function' && /require/i.test(value.name) && 'resolve' in value && 'cache' in value;
}

function loader(flavour: 'require' | 'import' | 'meta', script: string, specifiers: string[], walker: Walker): Ref {
  const file = isAbsolute(script) ? script : join(process.cwd(), '[eval]');
  const packages: PackageRef[] = [];
  for (const specifier of specifiers.filter((name) => !isBuiltin(name))) {
    const owner = packageOf(
      (flavour === 'require' ? tryResolve(specifier, file) : resolveImport(withoutVite(specifier, file), file)) ?? '',
    );
    if (owner) packages.push(owner);
  }
  for (const owner of packages) walker.packages.set(owner.root, owner);
  return walker.link({ kind: 'loader', flavour, file, packages });
}

function tryResolve(specifier: string, file: string): string | undefined {
  try {
    return createRequire(file).resolve(specifier);
  } catch {
    // The function may never reach this call, or may catch its error.
    return undefined;
  }
}

/** A module may export much that cannot travel, so only the exports that the function names are taken. */
function isModuleObject(value: object, { name, members }: FreeName): boolean {
  if (types.isModuleNamespaceObject(value)) return true;
  if (IMPORT_HOLDER.test(name) && (name.startsWith('__') || hasGetters(value))) return true;
  if (typeof value === 'function' || types.isProxy(value) || !members) return false;
  if (Object.hasOwn(value, '__esModule') || Reflect.get(value, Symbol.toStringTag) === 'Module') return true;
  const usesThis = (member: unknown) =>
    typeof member === 'function' && /^(?!class\b)[\s\S]*\bthis\b/.test(sourceOf(member));
  const isPlain = Object.getPrototypeOf(value) === Object.prototype;
  return isPlain && isUsersExports(value) && !members.some((key) => usesThis(Reflect.get(value, key)));
}

function hasGetters(value: object): boolean {
  return Object.values(Object.getOwnPropertyDescriptors(value)).some((descriptor) => descriptor.get);
}

export function pick(module: object, members = Object.keys(module)): object {
  return Object.fromEntries(members.map((key) => [key, Reflect.get(module, key)]));
}
