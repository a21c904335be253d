import type * as acorn from 'acorn';
import type { PackageRef } from '../format.ts';
import { internalsOf, scopeObjectsOf, valueIn } from '../inspect/inspector.ts';
import type { Program } from '../inspect/program.ts';
import { dependenciesOf } from '../packages/effects.ts';
import { packageOf } from '../packages/origins.ts';
import { shapeOf } from '../source/function-shape.ts';
import type { Node } from '../source/syntax.ts';
import { type AnyFunction, isNative, sourceOf } from '../values.ts';
import { accessTo, isCalledForEffect, isDiscarded, SETTER } from './changes.ts';
import { exportsOf, follow, sourceBehind } from './exports.ts';
import { chainFrom, programsMentioning, wordFor } from './importers.ts';
import { type Import, importOf, moduleNamed } from './imports.ts';
import { locate } from './recipe.ts';

/** A piece of the user's code that may change how a package behaves. */
export interface Setting {
  program: Program;
  node: Node;
  /** The module that is loaded, the property that is assigned, or the function that is called. */
  target: Import;
  owner: PackageRef;
  kind: 'load' | 'assignment' | 'call';
  /** If not, it is repeated where that is easy, and otherwise passed over in silence. */
  isLikely: boolean;
}

const SETTING_NAME =
  /^(set|config|setup|init|use|extend|mixin|locale|lang|register|unregister|define|enable|disable|install|plugin|option|default|seed|update[A-Z]|add[A-Z]|load[A-Z])/;
/** As in `_.set(record, 'a', 1)`, these change their first argument when that is the user's. */
const CHANGES_ARGUMENT = /^(set\w*|extend\w*|defaults\w*|update\w*|add[A-Z]\w*)$/;
const found = new WeakMap<Program, Setting[]>();

/** The settings in the user's loaded modules that may bear on a package. */
export function settingsFor(used: PackageRef): Setting[] {
  const names = [used.name, ...dependenciesOf(used)];
  const programs = new Set(programsMentioning(names));
  const isOurs = (it: Import | undefined) => it !== undefined && bearsOn(packageOf(it.file), used);
  for (const program of programs) {
    // A module that exports the package lets others reach it without naming it.
    const { named, others } = exportsOf(program);
    const exported = [...named.values()].map((it) => ('file' in it ? it : importOf(program, it)));
    const leadsThere = (it: Import | undefined) => isOurs(it && (follow(it) as Import & { file: string }));
    if ([...exported, ...others].some((it) => it && (isOurs(it) || leadsThere(it))))
      for (const other of programsMentioning([wordFor(program)])) programs.add(other);
  }
  return [...programs].flatMap(settingsIn).filter((setting) => isRelevant(setting, used));
}

function bearsOn(owner: PackageRef | undefined, used: PackageRef): boolean {
  return (
    owner !== undefined &&
    (owner.root === used.root || isPlugIn(owner, used) || dependenciesOf(used).includes(owner.name))
  );
}

const isPlugIn = (owner: PackageRef, used: PackageRef) =>
  owner.name.includes(used.name) && owner.name !== used.name && dependenciesOf(owner).includes(used.name);

function isRelevant({ owner, kind, isLikely }: Setting, used: PackageRef): boolean {
  if (kind !== 'load') return bearsOn(owner, used);
  return owner.root === used.root || isPlugIn(owner, used) || (isLikely && dependenciesOf(owner).includes(used.name));
}

function settingsIn(program: Program): Setting[] {
  let settings = found.get(program);
  if (!settings) {
    const nodes = [...program.parents.keys()];
    const uses = program.identifiers.filter((it) => !program.variableOf(it)?.identifiers.includes(it));
    settings = [...nodes.flatMap((node) => loadAt(program, node)), ...uses.flatMap((use) => changeAt(program, use))];
    found.set(
      program,
      settings.sort((a, b) => a.node.start - b.node.start),
    );
  }
  return settings;
}

/** Loading a module, such as a locale, may be all that it takes. */
function loadAt(program: Program, node: Node): Setting[] {
  const loads =
    node.type === 'ImportExpression' || (node.type === 'CallExpression' && node.arguments[0]?.type === 'Literal');
  const isDeclared = node.type === 'ImportDeclaration';
  const target = isDeclared ? moduleNamed(program, node.source, 'import') : loads ? importOf(program, node) : undefined;
  const owner = target && !target.file.endsWith('.json') && packageOf(target.file);
  const isLikely = isDeclared ? node.specifiers.length === 0 : isDiscarded(program, node);
  return owner ? [{ program, node, target, owner, kind: 'load', isLikely }] : [];
}

function changeAt(program: Program, identifier: Node): Setting[] {
  const packaged = (node: Node) => {
    const source = sourceBehind(program, node);
    return source && 'file' in source && !source.isGetter && packageOf(source.file) ? source : undefined;
  };
  const reached = chainFrom(program, identifier).findLast(packaged);
  if (!reached) return [];
  const { node, call, passedTo, isWritten } = accessTo(program, reached);
  const target = packaged(reached) as Import;
  const setting = { program, target, owner: packageOf(target.file) as PackageRef };
  const write = program.parents.get(node) as Node;
  if (isWritten) return [{ ...setting, node: write, kind: node === reached ? 'assignment' : 'call', isLikely: true }];
  if (passedTo && isDiscarded(program, passedTo) && !/^console\./.test(program.sourceOf(passedTo.callee))) {
    // The package is handed to a plug-in, as in `toFormat(Big)` or `Object.assign(Big, settings)`.
    const isLikely = target.path.length <= 1 && !packaged(passedTo.callee)?.file.startsWith(setting.owner.root);
    return isLikely && isModuleOrSettings(target) ? [{ ...setting, node: passedTo, kind: 'call', isLikely }] : [];
  }
  if (!call) return [];
  const name = target.path.at(-1) ?? '';
  const isForEffect = isCalledForEffect(program, call);
  const isNamed = (isForEffect ? SETTING_NAME : SETTER).test(name) && call.arguments.length > (isForEffect ? -1 : 0);
  const isLikely = isNamed
    ? !changesArgument(program, call, name, isForEffect)
    : isForEffect && keepsState(locate(target)?.value);
  return isLikely || isDiscarded(program, call) ? [{ ...setting, node: call, kind: 'call', isLikely }] : [];
}

function isModuleOrSettings(target: Import): boolean {
  const { value, origin } = locate(target) ?? {};
  return typeof value === 'object' || origin?.path.length === 0 || /^(default$|[A-Z])/.test(origin?.path[0] ?? '');
}

function changesArgument(
  program: Program,
  { arguments: args }: acorn.CallExpression,
  name: string,
  isForEffect: boolean,
) {
  if (!CHANGES_ARGUMENT.test(name) || args.length < 2 || importOf(program, args[0])) return false;
  return !isForEffect || !/^(Literal|TemplateLiteral|\w*FunctionExpression)$/.test(args[0].type);
}

/** Whether a function evidently writes to something that outlives its call, itself or through one that it wraps. */
function keepsState(fn: unknown, depth = 0): boolean {
  if (typeof fn !== 'function' || isNative(fn)) return false;
  try {
    const { free, self } = shapeOf(sourceOf(fn));
    if (self?.mutation || free.some(({ assigned, mutation }) => assigned || mutation)) return true;
    if (depth > 0 || sourceOf(fn).length > 200) return false;
    const scopes = scopeObjectsOf(internalsOf(fn as AnyFunction));
    return free.some(({ name }) => keepsState(valueIn(scopes, name), depth + 1));
  } catch {
    return false;
  }
}
