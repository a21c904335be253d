import { readFileSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { join } from 'node:path';
import { packageOf } from './inspect/paths.ts';
import { hashOf } from './lazy.ts';
import { resolveImport } from './packages/loaded-exports.ts';

// A function that calls `require()` or `import()` runs code that its capture does not hold. A resumable save has to
// notice an edit to that code, and finds the files in two ways. The driver follows literal specifiers through the
// source. Workers report what a task has loaded, which adds the files whose names are computed.

/** It also matches in comments and strings, which at worst adds a file that is never loaded. */
const LITERAL_LOAD =
  /(?:\bfrom\s*|\bimport\s*|(?:require|mport(?:__)?|createRequire\((?:[^()]|\([^()]*\))*\))\s*\(\s*)(['"`])([^'"`\n]+)\1/g;

export function specifiersIn(code: string): string[] {
  return Array.from(code.matchAll(LITERAL_LOAD), (match) => match[2]);
}

/** The files that a specifier may mean. `require` and `import` can resolve it differently, and either may fail. */
export function filesNamed(specifier: string, from: string): string[] {
  if (isBuiltin(specifier)) return [];
  return [...new Set([resolveRequire(specifier, from), resolveImport(specifier, from)])].filter(
    (file) => file !== undefined,
  );
}

function resolveRequire(specifier: string, from: string): string | undefined {
  try {
    return createRequire(from).resolve(specifier);
  } catch {
    return undefined;
  }
}

function contentOf(file: string): Buffer | undefined {
  try {
    return readFileSync(file);
  } catch {
    return undefined;
  }
}

/** Stands for the code of an installed package, which is not read. */
export function versionOfPackage(root: string): string {
  return /"version"\s*:\s*"([^"]*)"/.exec(String(contentOf(join(root, 'package.json'))))?.[1] ?? '';
}

/** A hash of a module's content, and of all that it loads by literal specifiers. */
export function hashOfModule(entry: string): string {
  const files = new Set([entry]);
  const marks: string[] = [];
  for (const file of files) {
    const owner = packageOf(file);
    const content = owner ? undefined : contentOf(file);
    marks.push(owner ? versionOfPackage(owner.root) : content ? hashOf(content) : 'missing');
    if (!content || /\.(json|node)$/.test(file)) continue;
    for (const specifier of specifiersIn(String(content)))
      for (const next of filesNamed(specifier, file)) files.add(next);
  }
  return hashOf(marks.join());
}

/** On a worker: the specifiers that the running task has loaded, by the file that they are relative to. */
const requests = new Map<string, Set<string>>();

/** A function may load a module for each record, so resolving it waits for the end of the task. */
export function noteLoad(specifier: string, from: string): void {
  requests.set(from, (requests.get(from) ?? new Set<string>()).add(specifier));
}

/** The files that were loaded since the last call, with those that they have required in turn. */
export function takeLoadedFiles(): string[] {
  const files = new Set(
    [...requests].flatMap(([from, specifiers]) => [...specifiers].flatMap((specifier) => filesNamed(specifier, from))),
  );
  requests.clear();
  for (const file of files) {
    if (packageOf(file)) continue;
    for (const { filename } of createRequire(file).cache[file]?.children ?? []) files.add(filename);
  }
  return [...files];
}
