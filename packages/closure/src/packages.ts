import { readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { isAbsolute } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { types } from 'node:util';
import { isOwnFile } from './call-site.ts';
import { load } from './lazy.ts';
import { type Origin, packageOf, packageOrigin } from './origins.ts';
import { knownScripts } from './scripts.ts';
import { isObject } from './values.ts';

const origins = new WeakMap<object, Origin>();
const indexedFiles = new Set<string>();
const usersExports = new WeakSet<object>();
const scannedFiles = new Set<string>();
let scannedScripts: unknown;

function index(value: unknown, origin: Origin, depth: number): void {
  if (!isObject(value)) return;
  if (!origins.has(value)) origins.set(value, origin);
  if (depth === 0 || Array.isArray(value) || ArrayBuffer.isView(value)) return;
  // Compilers turn exports into getters. Other getters may load code or print warnings.
  const compiled = types.isModuleNamespaceObject(value) || Object.hasOwn(value, '__esModule');
  for (const key of Object.keys(value)) {
    try {
      const member = compiled ? Reflect.get(value, key) : Object.getOwnPropertyDescriptor(value, key)?.value;
      const deeper = key === 'default' || types.isModuleNamespaceObject(member);
      if (isObject(member)) index(member, { ...origin, path: [...origin.path, key] }, deeper ? depth - 1 : 0);
    } catch {
      // An export that is not initialized yet cannot be the value sought.
    }
  }
}

function indexFile(file: string, loader: 'require' | 'import', read: () => unknown): void {
  if (indexedFiles.has(file)) return;
  indexedFiles.add(file);
  const owner = packageOf(file);
  if (isOwnFile(file)) return;
  try {
    const exports = read();
    if (owner) index(exports, packageOrigin(file, owner, loader), 2);
    else if (isObject(exports)) usersExports.add(exports);
  } catch {
    // A module with top-level await cannot be read synchronously. What it exports travels by value.
  }
}

/** Learns the exports of the CommonJS files loaded so far. Entry files come first, so public names are preferred. */
export function indexCommonJs(): void {
  for (const file in load.cache) {
    const module = load.cache[file];
    if (module?.loaded) indexFile(file, 'require', () => module.exports);
  }
}

/** Learns the exports of an ES module that is already loaded. `require` gives the same instance as `import`. */
export function indexModule(file: string): void {
  if (packageOf(file)) indexFile(file, 'import', () => load(file));
}

export function resolveImport(specifier: string, from: string): string | undefined {
  try {
    const { resolve } = load('import-meta-resolve') as typeof import('import-meta-resolve');
    return fileURLToPath(resolve(specifier, pathToFileURL(from).href));
  } catch {
    return undefined;
  }
}

/** Learns the exports of the ES packages that the user's files import. No package is loaded that was not before. */
export function indexImports(): void {
  if (scannedScripts === knownScripts()) return;
  scannedScripts = knownScripts();
  const scripts = [...knownScripts().values()];
  const modules = new Set(scripts.filter(({ isModule, file }) => isModule && packageOf(file)).map(({ file }) => file));
  for (const { file } of scripts) {
    if (!isAbsolute(file) || packageOf(file) || isOwnFile(file) || scannedFiles.has(file)) continue;
    scannedFiles.add(file);
    for (const specifier of specifiersIn(file)) {
      const target = resolveImport(specifier, file);
      if (target && modules.has(target)) indexModule(target);
    }
  }
}

function packagesNamedIn(text: string): string[] {
  const matches = text.matchAll(/\b(?:from|import\s*\()\s*['"]([^'"./][^'"\n]*)['"]/g);
  return [...matches].map((match) => match[1]).filter((name) => !isBuiltin(name) && !/^threadfold(\/|$)/.test(name));
}

function specifiersIn(file: string): string[] {
  try {
    return packagesNamedIn(readFileSync(file, 'utf8'));
  } catch {
    return [];
  }
}

/** False if the text of a file shows that one of its variables cannot hold an export of an ES package. */
export function mayBeImported(name: string, text: string | undefined): boolean {
  if (text === undefined || packagesNamedIn(text).length > 0) return true;
  const clauses = text.match(/\bimport\b[^'";]*['"]\./g) ?? [];
  return clauses.some((clause) => clause.includes('(') || clause.split(/[^\w$]+/).includes(name));
}

export function exportOrigin(value: object): Origin | undefined {
  return origins.get(value);
}

/** Whether this is the `module.exports` of one of the user's own files. */
export function isUsersExports(value: object): boolean {
  return usersExports.has(value);
}
