import { basename, dirname, isAbsolute } from 'node:path';
import { Program } from '../inspect/program.ts';
import { usersScripts, writtenTextOf } from '../inspect/users-scripts.ts';
import type { Node } from '../source/syntax.ts';
import { exportNameOf, exportsOf, sourceBehind } from './exports.ts';

/** The user's scripts whose text has one of these words, and all that was typed. Only those are parsed. */
export function programsMentioning(words: string[]): Program[] {
  const scripts = usersScripts().filter(
    (script) => !isAbsolute(script.file) || words.some((word) => writtenTextOf(script).includes(word)),
  );
  return scripts.flatMap(({ id }) => Program.of(id) ?? []);
}

/** What a specifier of this module has to contain. */
export function wordFor({ script: { file } }: Program): string {
  const stem = basename(file).replace(/\.\w+$/, '');
  return stem === 'index' ? basename(dirname(file)) : stem;
}

/** An identifier, and each member that is read from it in turn. */
export function chainFrom(program: Program, node: Node): Node[] {
  const parent = program.parents.get(node);
  const goesOn =
    (parent?.type === 'MemberExpression' && parent.object === node) ||
    (parent?.type === 'CallExpression' && parent.callee === node && node.type === 'Identifier');
  return goesOn ? [node, ...chainFrom(program, parent)] : [node];
}

/** The expressions that use an exported value by way of its export, be it in another module or as `exports.x`. */
export function usesElsewhere(home: Program, exported: Node): { program: Program; node: Node }[] {
  const names = [...exportsOf(home).named].filter(([, node]) => node === exported).map(([name]) => name);
  if (names.length === 0) return [];
  const words = [wordFor(home), ...names.filter((name) => name !== '' && name !== 'default')];
  return [...new Set([home, ...programsMentioning(words)])].flatMap((program) => {
    const isIt = (node: Node) => {
      const parent = program.parents.get(node);
      if (parent?.type === 'AssignmentExpression' && parent.left === node) return false;
      if (program === home) return names.some((name) => name === exportNameOf(home, node));
      const source = sourceBehind(program, node);
      return source !== undefined && 'node' in source && source.node === exported && source.path.length === 0;
    };
    const reads = program.identifiers.filter((it) => !program.variableOf(it)?.identifiers.includes(it));
    return reads.flatMap((identifier) => {
      const node = chainFrom(program, identifier).find(isIt);
      return node ? [{ program, node }] : [];
    });
  });
}
