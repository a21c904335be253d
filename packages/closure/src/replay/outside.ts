// What replayed code may read from outside the user's modules: globals, the environment, JSON files and packages.
import { readFileSync } from 'node:fs';
import { follow, sourceBehind } from '../analysis/exports.ts';
import { findReaders, programsMentioning } from '../analysis/importers.ts';
import { type Import, importOf, type Located, spelt } from '../analysis/imports.ts';
import { COVERAGE_COUNTER, ignoreCoverage } from '../packages/coverage.ts';
import { isComputingModule, onlyComputes } from '../packages/effects.ts';
import { isWritten, type Node, propertyName } from '../source/syntax.ts';
import { isObject } from '../values.ts';
import { describe, locate, Reference, refusal } from './replay.ts';

const COMPUTING_GLOBALS = new RegExp(
  '^(undefined|NaN|Infinity|Math|Number|String|Boolean|BigInt|Date|Object|Array|JSON|(Weak)?(Map|Set)|RegExp|Symbol|Intl|' +
    'Reflect|Proxy|Promise|URL(SearchParams)?|Text(En|De)coder|Buffer|\\w*Array|\\w*Error|parse(Int|Float)|is(NaN|Finite)|' +
    '(en|de)codeURI(Component)?|structuredClone|atob|btoa|arguments)$',
);
const MODULE_SCOPED = /^(eval|Function|require|module|exports|__dirname|__filename|__vite_ssr_\w+)$/;
/** A package may have its own reference to `Math.random`, or keep a counter, and the sandbox would see neither. */
const VOLATILE = /^(random\w*|now|Now|today|uuid\w*|v4|nanoid|uniqueId|sample(Size)?|shuffle)$/;

/** The input that replaces an expression. */
export interface OutsideRead {
  value: unknown;
  /** The warning's reason, if the expression is evaluated during the replay. */
  doubt?: string;
  /** The expressions through which the program may have changed the value. */
  holders?: Located[];
  /** Whether the value has those changes. A JSON file is read again, and so lacks them. */
  isPresent?: boolean;
}

/**
 * Undefined if the expression needs no input, or is not one of these. Eager code is outside any function, and so is
 * sure to run during the replay. It is refused here for what the sandbox would otherwise find out on a worker.
 */
export function outsideRead(at: Located, isEager: boolean): OutsideRead | undefined {
  const { program, node } = at;
  const text = node.end - node.start < 99 ? program.sourceOf(node) : '';
  if (isWritten(node, program.parents)) return undefined;
  const isVolatile = node.type === 'MemberExpression' && VOLATILE.test(propertyName(node) ?? '');
  if (isEager && (isVolatile || /^new Date(\(\))?$/.test(text))) throw refusal(at, 'may give another value');
  if (/^process\.(argv|env(\.\w+)?)$/.test(text)) return environment(at, text);
  if (node.type === 'Identifier' && COVERAGE_COUNTER.test(text)) return { value: new Reference(ignoreCoverage) };
  const source = importOf(program, node)?.isGetter ? undefined : sourceBehind(program, node);
  if (source) return 'file' in source && !isMemberOfImport(at, source) ? imported(at, source, isEager) : undefined;
  if (node.type !== 'Identifier' || !program.isUse(node) || program.variableOf(node) || COMPUTING_GLOBALS.test(text))
    return undefined;
  if (text !== 'console' && (isEager || MODULE_SCOPED.test(text))) throw refusal(at, 'may have an outside effect');
  return { value: new Reference({ from: 'global', path: [text] }, text === 'console' ? 'console' : 'effect') };
}

function environment({ program, node }: Located, text: string): OutsideRead | undefined {
  const parent = program.parents.get(node);
  const pattern =
    parent?.type === 'VariableDeclarator' && parent.id.type === 'ObjectPattern' ? parent.id.properties : [];
  // Only the variables that are named are sent, as the others may be secrets.
  const names = pattern.map((it) => (it.type === 'Property' && !it.computed ? spelt(it.key) : ''));
  if (text === 'process.env' && (names.length === 0 || names.includes(''))) return undefined;
  const texts = text === 'process.env' ? names.map((name) => `${text}.${name}`) : [text];
  const holders = programsMentioning(...texts).flatMap((program) =>
    [...program.parents.keys()]
      .filter((node) => isWritten(node, program.parents) && texts.includes(program.sourceOf(node)))
      .map((node) => ({ program, node })),
  );
  const from = { argv: [...process.argv], env: Object.fromEntries(names.map((name) => [name, process.env[name]])) };
  const [, part, name] = text.split('.');
  return { value: name ? process.env[name] : from[part as 'argv' | 'env'], holders, isPresent: true };
}

/** A member is read on the worker, from its holder, so that a method keeps its `this`. */
function isMemberOfImport({ program, node }: Located, source: Import): boolean {
  const holder = node.type === 'MemberExpression' ? importOf(program, node.object) : undefined;
  const outer = holder && follow(holder);
  return outer !== undefined && 'file' in outer && outer.file === source.file && source.path.join() !== 'default';
}

function imported(at: Located, source: Import, isEager: boolean): OutsideRead | undefined {
  const { program, node } = at;
  const { file, path, style } = source;
  if (file.endsWith('.json')) {
    const keys = path.slice(path[0] === 'default' && style !== 'require' ? 1 : 0);
    const holders = findReaders(programsMentioning('.json'), ({ source }) =>
      Boolean(source && 'file' in source && source.file === file),
    );
    return { value: keys.reduce((value, key) => value?.[key], JSON.parse(readFileSync(file, 'utf8'))), holders };
  }
  const found = locate(source);
  const computes = found?.origin.from === 'package' ? onlyComputes(found.origin.package) : isComputingModule(file);
  if (!found || (isEager && !computes)) throw refusal(at, 'may have an outside effect');
  // A variable such as `const saved = lib.level` holds what the package had at that time, and not what it has now.
  if (
    found.origin.from === 'package' &&
    !isObject(found.value) &&
    program.variableOf(node)?.defs[0].type === 'Variable'
  )
    return undefined;
  const parent = program.parents.get(node) as Node;
  const isHolder = parent.type === 'MemberExpression' && parent.object === node;
  const isVolatile =
    VOLATILE.test((isHolder ? propertyName(parent) : path.at(-1)) ?? '') && !isWritten(parent, program.parents);
  if (isEager && isVolatile) throw refusal(at, 'may give another value');
  // A guard can watch calls and members, but not a primitive such as `isMainThread`.
  const isUnwatched = !computes && !isHolder && !('callee' in parent && parent.callee === node);
  const mayDiffer = isVolatile || isUnwatched || (file === 'node:os' && !isEager);
  return {
    value: new Reference(found.origin, computes ? undefined : 'effect'),
    doubt: mayDiffer ? `${describe(at)} may give another value` : undefined,
  };
}
