import { realpathSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { withoutVite } from '../inspect/paths.ts';
import { Program } from '../inspect/program.ts';
import { typedVariable } from '../inspect/repl.ts';
import { loadedFiles, usersScripts } from '../inspect/users-scripts.ts';
import { exportOrigin, resolveImport } from '../packages/loaded-exports.ts';
import { type Node, propertyName, type Variable } from '../source/syntax.ts';

/** A piece of one of the user's scripts. */
export interface Located {
  program: Program;
  node: Node;
}

/** A value that an expression takes from another module. */
export interface Import {
  /** A path, or such as `node:fs`. */
  file: string;
  path: string[];
  /** How `default` is meant, which matters for a CommonJS module. */
  style: 'require' | 'import' | 'interop';
  /** webpack wraps a default import in a function. */
  isGetter?: boolean;
}

/** The helpers that compilers put around a `require`, also when minified. */
const INTEROP = /^(__toESM|__import(Default|Star)|_?_?interop\w+|_interop_require_\w+|[\w$]{1,3})$/;
const LOADERS: Record<string, Import['style']> = {
  require: 'require',
  __require: 'require',
  __vite_ssr_import__: 'interop',
  __vite_ssr_dynamic_import__: 'interop',
};
const files = new WeakMap<Program, Map<string, string | undefined>>();

/** Sees through `import`, `require`, variables that only rename those, and what compilers make of them. */
export function importOf(program: Program, node: Node | null | undefined, depth = 0): Import | undefined {
  if (depth > 16) return undefined;
  const inner = (part: Node | null | undefined) => importOf(program, part, depth + 1);
  const ownExports: Import = { file: program.script.file, path: [], style: 'require' };
  switch (node?.type) {
    case 'Identifier': {
      const variable = program.variableOf(node);
      if (variable) return importedAs(program, variable, inner);
      return node.name === 'exports' ? ownExports : typedEarlier(program, node.name);
    }
    case 'MemberExpression':
      if (node.object.type === 'Identifier' && node.object.name === 'module' && !program.variableOf(node.object))
        return propertyName(node) === 'exports' ? ownExports : undefined;
      return within(inner(node.object), propertyName(node));
    case 'SequenceExpression':
      return inner(node.expressions.at(-1));
    case 'ChainExpression':
      return inner(node.expression);
    case 'AwaitExpression':
      return inner(node.argument);
    case 'ImportExpression':
      return moduleNamed(program, node.source, 'import');
    case 'CallExpression': {
      const { callee, arguments: args } = node;
      const name =
        callee.type === 'Identifier' ? callee.name : callee.type === 'MemberExpression' && propertyName(callee);
      if (callee.type === 'Identifier' && Object.hasOwn(LOADERS, callee.name))
        return moduleNamed(program, args[0], LOADERS[callee.name]);
      const made = program.variableOf(callee)?.defs[0].node;
      const loader = made?.type === 'VariableDeclarator' ? made.init : callee;
      if (loader?.type === 'CallExpression' && inner(loader.callee)?.path.at(-1) === 'createRequire')
        return moduleNamed(program, args[0], 'require');
      const called = inner(callee);
      if (called?.isGetter) return { ...called, isGetter: false };
      if (args.length === 1 && args[0].type === 'Literal' && !called) return external(program, callee, args[0].value);
      // A short name may as well be the user's function, so it counts only directly around a `require`.
      const isShort = !called && (args[0]?.type === 'CallExpression' || name === 'n');
      const wrapped = name && INTEROP.test(name) && (name.length > 3 || isShort) ? inner(args[0]) : undefined;
      if (wrapped?.style !== 'require' || wrapped.path.length > 0) return undefined;
      if (name === 'n' && callee.type === 'MemberExpression')
        return { ...wrapped, style: 'interop', path: ['default'], isGetter: true };
      return { ...wrapped, style: name === '__toESM' && args.length > 1 ? 'import' : 'interop' };
    }
    default:
      return undefined;
  }
}

function within(holder: Import | undefined, name: string | undefined): Import | undefined {
  return holder && name !== undefined ? { ...holder, path: [...holder.path, name] } : undefined;
}

function importedAs(program: Program, variable: Variable, inner: (node: Node) => Import | undefined) {
  const [{ node, parent }] = variable.defs;
  if (parent?.type === 'ImportDeclaration') {
    const module = moduleNamed(program, parent.source, 'import');
    if (node.type === 'ImportSpecifier') return within(module, spelt(node.imported));
    return node.type === 'ImportDefaultSpecifier' ? within(module, 'default') : module;
  }
  if (node.type !== 'VariableDeclarator' || !node.init || !isSetOnce(variable)) return undefined;
  const path: (string | undefined)[] = [];
  for (let part: Node = variable.identifiers[0]; part !== node.id; ) {
    const entry = program.parents.get(part);
    if (entry?.type !== 'Property' || entry.computed) return undefined;
    path.unshift(spelt(entry.key));
    part = program.parents.get(entry) as Node;
  }
  return path.reduce(within, inner(node.init));
}

function isSetOnce({ defs, references }: Variable): boolean {
  return defs.length === 1 && references.every((reference) => !reference.isWrite() || reference.init);
}

export function spelt(name: Node): string {
  return 'name' in name ? String(name.name) : String((name as { value?: unknown }).value);
}

/** In a REPL, each line is a script of its own, and an earlier one has made the variable. */
function typedEarlier({ script }: Program, name: string): Import | undefined {
  if (isAbsolute(script.file) || isBuiltin(name)) return undefined;
  const origin = exportOrigin(Object(typedVariable(name)));
  return origin && { file: join(origin.package.root, origin.file), path: origin.path, style: 'require' };
}

/** webpack makes a module of each external package: `123: (module) => { module.exports = require('x') }`. */
function external(program: Program, callee: Node, id: unknown): Import | undefined {
  const isLoader = callee.type === 'Identifier' && /^(__(webpack|nccwpck)_require__|[\w$]{1,2})$/.test(callee.name);
  if (!isLoader || !/\.exports\s*=\s*require\(/.test(program.text)) return undefined;
  for (const identifier of program.identifiers.filter(({ name }) => name === 'require')) {
    const [call, assignment, ...outer] = program.ancestorsOf(identifier);
    const entry = outer.slice(0, 4).find((node) => node.type === 'Property');
    if (assignment?.type === 'AssignmentExpression' && entry && spelt(entry.key) === String(id))
      return importOf(program, call);
  }
  return undefined;
}

export function moduleNamed(program: Program, source: Node | undefined, style: Import['style']): Import | undefined {
  if (source?.type !== 'Literal' || typeof source.value !== 'string') return undefined;
  const known = files.get(program) ?? new Map<string, string | undefined>();
  files.set(program, known);
  if (!known.has(source.value)) known.set(source.value, fileNamed(source.value, resolve(program.script.file), style));
  const file = known.get(source.value);
  return file === undefined ? undefined : { file, path: [], style };
}

/** Runners resolve more than Node does. Of the files that a specifier may mean, it is the one that was loaded. */
function fileNamed(written: string, from: string, style: Import['style']): string | undefined {
  if (isBuiltin(written)) return written.startsWith('node:') ? written : `node:${written}`;
  const specifier = withoutVite(written.replace(/\?.*/, ''), from);
  const attempt = (find: () => string | undefined) => {
    try {
      return realpathSync(find() ?? '\0');
    } catch {
      return undefined;
    }
  };
  const byImport = attempt(() => resolveImport(specifier, from));
  const byRequire = attempt(() => createRequire(from).resolve(specifier));
  const candidates = style === 'require' ? [byRequire, byImport] : [byImport, byRequire];
  const found = candidates.find((file) => file && (loadedFiles().has(file) || file.endsWith('.json')));
  if (found) return found;
  // What is left: TypeScript's extensions, and an alias such as `@/lib/money`.
  const stem = (file: string) => file.replace(/\.[cm]?[jt]sx?$/, '').replace(/[\\/]index$/, '');
  const isPath = specifier.startsWith('.') || isAbsolute(specifier);
  const ending = stem(isPath ? resolve(dirname(from), specifier) : specifier.replace(/^[^/]*/, ''));
  const matches = usersScripts().filter(({ file }) => ending && stem(file).endsWith(ending));
  return matches.length === 1 && (isPath || !candidates.some(Boolean)) ? matches[0].file : candidates.find(Boolean);
}

const idsByFile = new WeakMap<object, Map<string, string>>();

export function programIn(file: string): Program | undefined {
  const scripts = usersScripts();
  if (!idsByFile.has(scripts)) idsByFile.set(scripts, new Map(scripts.map(({ file, id }) => [file, id])));
  return Program.of(idsByFile.get(scripts)?.get(file));
}
