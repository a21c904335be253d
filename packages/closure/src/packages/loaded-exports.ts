import { readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { Lru } from '@threadfold/codec';
import { isOwnFile } from '../inspect/call-site.ts';
import { packageOf } from '../inspect/paths.ts';
import { knownScripts, listScriptsAgain } from '../inspect/scripts.ts';
import { usersScripts, writtenTextOf } from '../inspect/users-scripts.ts';
import { isSandboxed, load, usersRequire } from '../lazy.ts';
import { isObject } from '../values.ts';
import { indexExports } from './export-paths.ts';
import { type PackageOrigin, packageOrigin } from './origins.ts';
import { noteModule } from './package-classes.ts';

const origins = new WeakMap<object, PackageOrigin>();
const exportsByFile = new Map<string, unknown>();
const partlyKnown = new Set<string>();
const indexedFiles = new Set<string>();
const usersExports = new WeakSet<object>();
const scannedFiles = new Set<string>();
const imported = new Set<string | undefined>();
const importClauses = new Lru<string, string[]>(16);
let scannedScripts: unknown;
let hasUnread = false;

export const hasUnreadModules = () => hasUnread;

function indexFile(file: string, loader: 'require' | 'import', read: () => unknown): void {
  if (indexedFiles.has(file)) return;
  indexedFiles.add(file);
  const owner = packageOf(file);
  if (isOwnFile(file)) return;
  try {
    const exports = read();
    if (owner) exportsByFile.set(file, exports);
    if (owner) indexExports(exports, packageOrigin(file, owner, loader), origins);
    else if (isObject(exports)) usersExports.add(exports);
  } catch {
    // A module with top-level await cannot be read synchronously.
    hasUnread = true;
  }
}

/** Learns the exports of the CommonJS files loaded so far. Entry files come first, so public names are preferred. */
export function indexCommonJs(): void {
  for (const file in usersRequire.cache) {
    const module = usersRequire.cache[file];
    if (module?.loaded) indexFile(file, 'require', () => module.exports);
  }
}

/** Learns the exports of an ES module that is already loaded. `require` gives the same instance as `import`. */
export function indexModule(file: string): void {
  if (packageOf(file) && !isSandboxed) indexFile(file, 'import', () => namespaceOf(file));
}

/** Learns one export of an ES module that cannot be asked, being in a sandbox or asynchronous, from a user's import. */
export function indexBinding(file: string, name: string | undefined, value: unknown): void {
  const owner = packageOf(file);
  if (!owner || file in usersRequire.cache || (exportsByFile.has(file) && !partlyKnown.has(file))) return;
  partlyKnown.add(file);
  const exports = Object.assign(Object(exportsByFile.get(file)), name === undefined ? value : { [name]: value });
  exportsByFile.set(file, exports);
  indexExports(name === undefined ? value : { [name]: value }, packageOrigin(file, owner, 'import'), origins);
}

/** What the driver's own copy of a package's module exports, if that is known. */
export function knownExportsOf(file: string): unknown {
  return exportsByFile.get(file);
}

export function loadedExportsOf(file: string): { exports: unknown; isModule: boolean } {
  const isModule = [...knownScripts().values()].some((script) => script.file === file && script.isModule);
  if (isModule) indexModule(file);
  else indexCommonJs();
  return { exports: exportsByFile.get(file), isModule };
}

/** Goes beneath `require`, which tsx and others replace with one that would compile and run a second copy. */
function namespaceOf(file: string): unknown {
  const module = new (load('node:module'))(file);
  module._compile(readFileSync(file, 'utf8'), file, 'module');
  return module.exports;
}

/** Notes that workers will load this module, and gives the id under which its classes are known. */
export function useModule(origin: PackageOrigin): string {
  return noteModule(origin, exportsByFile.get(join(origin.package.root, origin.file)));
}

export function resolveImport(specifier: string, from: string): string | undefined {
  try {
    const resolver = load('import-meta-resolve') as typeof import('import-meta-resolve');
    return fileURLToPath(resolver.resolve(specifier, pathToFileURL(from).href));
  } catch {
    return undefined;
  }
}

/** Learns the exports of the ES packages that the user's files import. No package is loaded that was not before. */
export function indexImports(): void {
  if (scannedScripts === knownScripts()) return;
  for (const script of usersScripts().filter(({ file }) => !scannedFiles.has(file))) {
    scannedFiles.add(script.file);
    for (const specifier of packagesNamedIn(writtenTextOf(script)))
      imported.add(resolveImport(specifier, resolve(script.file)));
  }
  scannedScripts = knownScripts();
  for (const { isModule, file } of knownScripts().values()) if (isModule && imported.has(file)) indexModule(file);
}

/** Looks for packages that `import()` has loaded since the last look, and tells whether there were any. */
export function indexLateImports(): boolean {
  const before = indexedFiles.size;
  listScriptsAgain();
  scannedScripts = undefined;
  indexImports();
  return indexedFiles.size > before;
}

function packagesNamedIn(text: string): string[] {
  const matches = text.matchAll(/\b(?:from|import\s*\()\s*['"]([^'"./][^'"\n]*)['"]/g);
  return [...matches].map((match) => match[1]).filter((name) => !isBuiltin(name) && !/^threadfold(\/|$)/.test(name));
}

/** False if the text of a file shows that one of its variables cannot hold an export of an ES package. */
export function mayBeImported(name: string, text: string | undefined): boolean {
  if (text === undefined) return true;
  const clauses = importClauses.obtain(text, () =>
    packagesNamedIn(text).length > 0 ? ['('] : (text.match(/\bimport\b[^'";]*['"]\./g) ?? []),
  );
  return clauses.some((clause) => clause.includes('(') || clause.split(/[^\w$]+/).includes(name));
}

export function exportOrigin(value: object): PackageOrigin | undefined {
  return origins.get(value);
}

/** Whether this is the `module.exports` of one of the user's own files. */
export function isUsersExports(value: object): boolean {
  return usersExports.has(value);
}
