import { type Call, type Use, usesOf } from '../analysis/data-flow.ts';
import { sourceBehind } from '../analysis/exports.ts';
import { findReaders, programsMentioning } from '../analysis/importers.ts';
import { type Import, importOf, type Located, moduleNamed } from '../analysis/imports.ts';
import { CHANGES_ARGUMENT, changeBy, isDiscarded, isLogging, SETTER } from '../analysis/mutations.ts';
import type { PackageRef } from '../format.ts';
import { packageOf } from '../inspect/paths.ts';
import { loadedFiles } from '../inspect/users-scripts.ts';
import { dependenciesOf, writeBy } from '../packages/effects.ts';
import { locate } from '../replay/replay.ts';
import type { Node } from '../source/syntax.ts';
import { isObject } from '../values.ts';

/** A piece of the user's code that may change how a package behaves. */
export interface Setting extends Located {
  /** With 'escape', the package is handed to code that cannot be followed. */
  kind: 'load' | 'assignment' | 'call' | 'escape';
  /** The module that is loaded, the property that is assigned, or the function that is called. */
  target: Import;
  owner: PackageRef;
  /** The code whose execution makes the setting. */
  cause: Located;
  /** If not, it is repeated only where that is simple, and is never warned about. */
  isLikely: boolean;
  /** For a call whose result is discarded, and which may as well do I/O, as logging does. */
  mayHaveEffect?: boolean;
  /** Whether it is made on what a look-up has returned, which may be shared or new. */
  isResult?: boolean;
}

/** These names mark a setting if the result of the call is discarded. */
const SETTING_NAME =
  /^(set|config|setup|init|use|extend|mixin|locale|lang|register|unregister|define|enable|disable|install|plugin|option|default|seed|update[A-Z]|add[A-Z]|load[A-Z])/;

/** The settings in the user's loaded modules that may affect a package: its own, its plug-ins' and its dependencies'. */
export function settingsFor(used: PackageRef): Setting[] {
  const isPart = (owner: PackageRef) =>
    owner.root === used.root || (owner.name.includes(used.name) && dependenciesOf(owner).includes(used.name));
  const matters = (owner: PackageRef | undefined) =>
    owner && (isPart(owner) || dependenciesOf(used).includes(owner.name));
  const programs = programsMentioning(used.name, ...dependenciesOf(used));
  const loads = programs
    .flatMap((program) => [...program.parents.keys()].flatMap((node) => loadsAt({ program, node })))
    .filter(({ owner, isLikely }) => isPart(owner) || (isLikely && dependenciesOf(owner).includes(used.name)));
  const readers = findReaders(programs, ({ source }) =>
    Boolean(source && 'file' in source && matters(packageOf(source.file))),
  );
  // A large program uses the same few functions thousands of times, and inspecting one is slow.
  const members = new Map<string, Member>();
  const memberAt = (target: Import) => {
    const key = JSON.stringify(target);
    if (!members.has(key)) members.set(key, inspect(target));
    return members.get(key) as Member;
  };
  const changes = readers.flatMap((reader) => {
    const source = reader.source as Import;
    return usesOf(reader, source.path).flatMap((use) => settingAt(use, source, memberAt) ?? []);
  });
  return [...loads, ...changes];
}

/** Loading a module, such as a locale, may be a setting in itself. */
function loadsAt({ program, node }: Located): Setting[] {
  const isDeclared = node.type === 'ImportDeclaration';
  const isRequire =
    node.type === 'CallExpression' &&
    (node.arguments[0]?.type === 'Literal' || program.sourceOf(node.callee) === 'require');
  if (!isDeclared && !isRequire && node.type !== 'ImportExpression') return [];
  const named = isDeclared ? moduleNamed(program, node.source, 'import') : importOf(program, node);
  // A computed name, as in require(`moment/locale/${code}`), stands for the loaded files that it may have meant.
  const prefix = !named && /^(?:require|import)\(['"`]([@\w][\w./-]*\/)/.exec(program.sourceOf(node))?.[1];
  const files = prefix
    ? [...loadedFiles()].filter((file) => file.includes(`node_modules/${prefix}`))
    : [named?.file ?? ''];
  const isLikely = isDeclared ? node.specifiers.length === 0 : isDiscarded(program, node);
  return files.flatMap((file) => {
    const owner = file.endsWith('.json') ? undefined : packageOf(file);
    const target: Import = named ?? { file, path: [], style: 'require' };
    return owner ? [{ program, node, kind: 'load', target, owner, cause: { program, node }, isLikely }] : [];
  });
}

/** What a package has at some path. `writes` is what a call of it changes by itself, and `writesDeep` with its callees. */
interface Member {
  holdsSettings?: boolean;
  writes?: ReturnType<typeof writeBy>;
  writesDeep?: ReturnType<typeof writeBy>;
}

function inspect(target: Import): Member {
  const { value, origin } = locate(target) ?? {};
  const holder = locate({ ...target, path: target.path.slice(0, -1) })?.value;
  // Only modules, classes and objects are taken to hold settings. A plain function is just passed around.
  const isClassOrModule = origin && origin.path.length <= 1 && /^(default$|[A-Z]|$)/.test(origin.path[0] ?? '');
  const holdsSettings = isObject(value) && (typeof value === 'object' || isClassOrModule);
  return { holdsSettings, writes: writeBy(value), writesDeep: writeBy(value, holder) };
}

function settingAt(use: Use, source: Import, memberAt: (target: Import) => Member): Setting | undefined {
  const { kind, program, node, path, cause, isResult } = use;
  const isComputed = path.includes(undefined);
  const target = { ...source, path: path.map((key) => key ?? '') };
  const setting = { program, node, cause, target, isResult, owner: packageOf(source.file) as PackageRef };
  if (kind === 'write') return { ...setting, kind: isComputed ? 'call' : 'assignment', isLikely: true };
  const { holdsSettings = false, writes, writesDeep } = isComputed ? {} : memberAt(target);
  if (kind === 'escape') return holdsSettings ? { ...setting, kind, isLikely: true } : undefined;
  const [name, args, isForEffect] = [path.at(-1) ?? '', (node as Call).arguments, isDiscarded(program, node)];
  if (kind === 'argument') {
    // The package goes to a plug-in, as in `toFormat(Big)`, or a setter is the callback, as in `all.forEach(lib.use)`.
    const callee = sourceBehind(program, (node as Call).callee);
    const isOwn = callee && 'file' in callee && callee.file.startsWith(setting.owner.root);
    const isSetter =
      !holdsSettings &&
      use.wrappers.length === 0 &&
      (SETTER.test(name) || (SETTING_NAME.test(name) && writes !== undefined));
    const isAssignedTo = use.index === 0 && !callee && changeBy(use, false) === 'known';
    const isLikely = isAssignedTo || isSetter || (isForEffect && holdsSettings && !isOwn);
    const isPrinted = isLogging(program.sourceOf((node as Call).callee));
    return isPrinted || !(isLikely || (holdsSettings && callee)) ? undefined : { ...setting, kind: 'call', isLikely };
  }
  if (node.type === 'NewExpression') return undefined;
  const isNamed = isForEffect
    ? SETTING_NAME.test(name) || (isComputed && !isResult && !name)
    : !isResult && SETTER.test(name);
  if (isNamed)
    return {
      ...setting,
      kind: 'call',
      isLikely: Boolean(isForEffect && writesDeep) || !changesArgument(use, name, isForEffect),
    };
  if (isForEffect)
    return { ...setting, kind: 'call', isLikely: writesDeep !== undefined, mayHaveEffect: writesDeep !== 'assigns' };
  // Many functions that compute a result also write to a cache, so here a write alone does not make a setting likely.
  const isLikely =
    (name !== 'default' && SETTING_NAME.test(name)) || program.parents.get(node)?.type === 'AwaitExpression';
  return args.length > 0 && writes ? { ...setting, kind: 'call', isLikely } : undefined;
}

function changesArgument({ program, node }: Use, name: string, isForEffect: boolean): boolean {
  const [first, second] = (node as Call).arguments as Node[];
  if (!CHANGES_ARGUMENT.test(name) || !second || importOf(program, first)) return false;
  return !isForEffect || !/^(Literal|TemplateLiteral|\w*FunctionExpression)$/.test(first.type);
}
