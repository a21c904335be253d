import { readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join } from 'node:path';
import type * as acorn from 'acorn';
import type { PackageRef } from '../format.ts';
import { internalsOf, scopeObjectsOf, valueIn } from '../inspect/inspector.ts';
import { packageOf } from '../inspect/paths.ts';
import { textOnDisk } from '../inspect/scripts.ts';
import { loadedFiles } from '../inspect/users-scripts.ts';
import { load } from '../lazy.ts';
import { shapeOf } from '../source/function-shape.ts';
import { isNative, sourceOf } from '../values.ts';

const COMPUTING_MODULES =
  /^(node:)?(assert|buffer|crypto|events|module|os|path|perf_hooks|punycode|querystring|string_decoder|url|util|zlib|tty|stream)(\/|$)/;
const READS_FILES = /^(readFileSync|existsSync|statSync|readdirSync|realpathSync)$/;
const REACHING_GLOBALS = /^(fetch|XMLHttpRequest|WebSocket|EventSource|BroadcastChannel)$/;
const REACHING_PROCESS = /^(exit|abort|kill|chdir|send|dlopen|binding|_linkedBinding|umask|report|execve|set\w+id)$/;
/** Only a file with one of these is worth taking apart. */
const SUSPECT =
  /\b(fetch|XMLHttpRequest|WebSocket|EventSource|BroadcastChannel|getBuiltinModule)\b|\bprocess\s*\.\s*(exit|abort|kill|chdir|send|dlopen|_?\w*[bB]inding|umask|report|execve|set\w+id)\b|\brequire\s*\(\s*[^\s'"]/;
const SPECIFIER = /(?:\bfrom|\bimport|\()\s*(['"`])([\w@][\w@:/.-]*)\1/g;

/** Such as `options.level = x` or `table[key] = x`, but not `list[list.length] = x`, which appends. */
const ASSIGNMENT = /^[\w$.#]+(\[(?!.*(length|\+\+))[^\]]*\])?\s*=/;

const fileVerdicts = new Map<string, { reachesOut: boolean; names: string[] }>();
const declared = new Map<string, string[]>();

export function isComputingModule(name: string): boolean {
  return COMPUTING_MODULES.test(name);
}

/** The names of the packages that this one says it uses. */
export function dependenciesOf({ root }: PackageRef): string[] {
  if (!declared.has(root)) {
    try {
      const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
      const all = { ...manifest.dependencies, ...manifest.peerDependencies, ...manifest.optionalDependencies };
      declared.set(root, Object.keys(all));
    } catch {
      declared.set(root, []);
    }
  }
  return declared.get(root) as string[];
}

/**
 * Whether a package only computes: none of the code that it has loaded, its dependencies' included, has a way to write
 * a file, use the network or start a program. What has run on the driver has loaded all that it needs.
 */
export function onlyComputes(owner: PackageRef): boolean {
  const files = [...loadedFiles()].flatMap((file) => {
    const holder = file.endsWith('.json') ? undefined : packageOf(file);
    return holder ? [{ file, holder }] : [];
  });
  const names = new Set([owner.name]);
  for (const name of names) {
    for (const { file, holder } of files.filter((it) => it.holder.name === name)) {
      const verdict = fileVerdicts.get(file) ?? examine(file);
      fileVerdicts.set(file, verdict);
      if (verdict.reachesOut) return false;
      for (const other of [...verdict.names, ...dependenciesOf(holder)]) names.add(other);
    }
  }
  return true;
}

/**
 * How a package's function evidently changes something that outlives its call: by a plain assignment, or in another way,
 * such as appending to a list. With `self`, its `this`, a short function is followed into those that it calls.
 */
export function writeBy(fn: unknown, self?: unknown, depth = 0): 'assigns' | 'changes' | undefined {
  if (typeof fn !== 'function') return undefined;
  const bound = isNative(fn) ? internalsOf(fn).bound : undefined;
  if (isNative(fn)) return bound && writeBy(bound.target, self && bound.self, depth);
  try {
    const shape = shapeOf(sourceOf(fn));
    const mutations = [shape.self, ...shape.free].flatMap((it) => it?.mutation ?? []);
    if (shape.free.some((it) => it.assigned === 'sets') || mutations.some((it) => ASSIGNMENT.test(it)))
      return 'assigns';
    if (mutations.length > 0 || shape.free.some((it) => it.assigned)) return 'changes';
    if (!self || depth > 1 || sourceOf(fn).length > 200) return undefined;
    const scopes = scopeObjectsOf(internalsOf(fn));
    const objects = [
      { value: self, ...shape.self },
      ...shape.free.map(({ name, uses }) => ({ value: valueIn(scopes, name), uses })),
    ];
    return objects
      .flatMap(({ value, uses = [] }) =>
        uses.filter(({ path, isCalled }) => path.length === 0 || isCalled).map(({ path }) => [value, path] as const),
      )
      .map(([value, path]) => writeBy(memberAt(value, path), memberAt(value, path.slice(0, -1)), depth + 1))
      .find(Boolean);
  } catch {
    return undefined;
  }
}

const memberAt = (value: unknown, path: string[]) => path.reduce((holder, key) => Object(holder)[key], value);

function examine(file: string): { reachesOut: boolean; names: string[] } {
  const text = file.endsWith('.node') ? '' : textOnDisk(file);
  const specifiers = Array.from(text.matchAll(SPECIFIER), (match) => match[2]);
  const isSuspect = SUSPECT.test(text) || specifiers.some((name) => isBuiltin(name) && !isComputingModule(name));
  const reachesOut = file.endsWith('.node') || (isSuspect && tokensReachOut(text));
  const imported = text.matchAll(/\b(?:from|import|require)\s*\(?\s*['"]((?:@[\w.-]+\/)?\w[\w.-]*)/g);
  return { reachesOut, names: Array.from(imported, (match) => match[1]) };
}

/** Tokens, so that comments and unrelated strings do not count. Code that cannot be read may do anything. */
function tokensReachOut(text: string): boolean {
  let words: string[];
  try {
    const tokens = (load('acorn') as typeof acorn).tokenizer(text, { ecmaVersion: 'latest', allowHashBang: true });
    words = Array.from(tokens, ({ start, end, type }) =>
      type.label === 'template' ? `'${text.slice(start, end)}'` : text.slice(start, end),
    ).filter((word) => word !== '`');
  } catch {
    return true;
  }
  return words.some((word, at) => {
    const [callee, before, after] = [words[at - 2], words[at - 1], words[at + 1]];
    if (REACHING_GLOBALS.test(word)) return before !== '.' || /^(globalThis|global|self|window)$/.test(callee);
    if (word === 'process') return after === '.' && REACHING_PROCESS.test(words[at + 2]);
    // A module whose name is computed could be any, unless the name starts as a path or a package's does.
    if (/^(require|getBuiltinModule)$/.test(word) && after === '(' && before !== 'function')
      return !/^['"]/.test(words[at + 2]) || /^.(node:)?.$/.test(words[at + 2]);
    const name = /^['"]/.test(word) ? word.slice(1, -1) : '';
    if (!isBuiltin(name) || isComputingModule(name) || /^(node:)?process$/.test(name)) return false;
    const isMethod = words[at - 3] === '.' && !/^(require|getBuiltinModule)$/.test(callee);
    const isLoaded = before === 'from' || before === 'import' || (before === '(' && after === ')' && !isMethod);
    return isLoaded && !(/^(node:)?fs$/.test(name) && onlyReads(words, at));
  });
}

/** For `x = require('fs')` and `import x from 'fs'`: whether every use of `x` reads a file. */
function onlyReads(words: string[], at: number): boolean {
  const place = words[at - 1] === 'from' ? at - 2 : words[at - 3] === '=' ? at - 4 : -1;
  if (place < 0 || words[place - 1] === '.') return false;
  if (words[place] === '}') {
    const listed = words.slice(words.lastIndexOf('{', place) + 1, place);
    return listed.every((word) => word === ',' || READS_FILES.test(word));
  }
  if (words[place - 1] === 'as' && words[place - 3] !== 'import') return false;
  const isRead = (n: number) =>
    n === place || words[n - 1] === '.' || (words[n + 1] === '.' && READS_FILES.test(words[n + 2]));
  return words.every((word, n) => word !== words[place] || isRead(n));
}
