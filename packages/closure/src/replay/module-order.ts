import type { Script } from '../inspect/scripts.ts';
import { usersScripts, writtenTextOf } from '../inspect/users-scripts.ts';
import { fileNamed } from './imports.ts';

const imported = new WeakMap<Script, (string | undefined)[]>();

function importsOf(script: Script): (string | undefined)[] {
  if (!imported.has(script)) {
    const matches = writtenTextOf(script).matchAll(/\b(?:from|import|require)\s*\(?\s*['"]([.@~#][^'"\n]*)['"]/g);
    imported.set(
      script,
      Array.from(matches, (match) => fileNamed(match[1], script.file, 'require')),
    );
  }
  return imported.get(script) ?? [];
}

/** The user's files in the order in which their bodies run: each after those that it imports. */
export function filesInOrderOfRunning(): string[] {
  const scripts = new Map(usersScripts().map((script) => [script.file, script]));
  const importedFiles = new Set([...scripts.values()].flatMap(importsOf));
  const [entered, order] = [new Set<string>(), [] as string[]];
  const visit = (file: string | undefined) => {
    const script = scripts.get(file ?? '');
    if (!script || entered.has(script.file)) return;
    entered.add(script.file);
    for (const other of importsOf(script)) visit(other);
    order.push(script.file);
  };
  for (const file of scripts.keys()) if (!importedFiles.has(file)) visit(file);
  for (const file of scripts.keys()) visit(file);
  return order;
}
