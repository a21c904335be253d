import { isUsers } from '../inspect/call-site.ts';
import { offsetIn } from '../inspect/dead-zone.ts';
import { internalsOf, scopeObjectsOf, valueIn } from '../inspect/inspector.ts';
import { contains, Program } from '../inspect/program.ts';
import { listScriptsAgain } from '../inspect/scripts.ts';
import { usersScripts } from '../inspect/users-scripts.ts';
import type { Node } from '../source/syntax.ts';
import { propertyName } from '../source/syntax.ts';
import type { AnyFunction } from '../values.ts';
import { exportNameOf, sourceBehind } from './exports.ts';
import { chainFrom } from './importers.ts';
import { Progress } from './progress.ts';
import { type Recipe, Unrepeatable } from './recipe.ts';
import { recipeFor } from './slice.ts';

/**
 * The code that made a constant which a function uses. With `keys`, the variable may be the holder of a module's
 * exports, and `depth` says how many of them lead to the constant.
 */
export function rebuildVariable(fn: AnyFunction, name: string, keys: unknown[]): { recipe: Recipe; depth: number } {
  listScriptsAgain();
  const internals = internalsOf(fn);
  const { location } = internals;
  const program = Program.of(location?.scriptId);
  if (!location || !program) throw new Unrepeatable('its source cannot be read');
  const offset = program.offsetOf(location);
  const around = program.functionAt(offset) ?? program.body;
  const holder =
    program.ancestorsOf(around).find((it) => it.type === 'ClassBody' && /^class\b/.test(String(fn))) ?? around;
  const variable = program.variableAt(name, offset);
  const isOnPath = (node: Node, n: number) =>
    n === 0 || (node.type === 'MemberExpression' && propertyName(node) === keys[n - 1]);
  const uses = program.identifiers.filter((it) => it.name === name && contains(holder, it.start));
  const chains = uses
    .filter((it) => !program.variableOf(it) || program.variableOf(it) === variable)
    .map((it) => chainFrom(program, it).filter((_, n, all) => all.slice(0, n + 1).every(isOnPath)));
  const chain = chains.sort((a, b) => b.length - a.length)[0] ?? [];
  if (chain.length === 0) throw new Unrepeatable('its source cannot be read');
  const isExport = (node: Node) =>
    Boolean(exportNameOf(program, node)) || 'node' in (sourceBehind(program, node) ?? {});
  const depth = Math.max(0, chain.findIndex(isExport));

  const progress = new Progress();
  const own = { location, scopes: scopeObjectsOf(internals) };
  // Another call of the same function has other variables.
  const isSameCall = ({ scopes }: typeof own) => valueIn(scopes, name) === valueIn(own.scopes, name);
  const anchors = () => [own, ...progress.viewpoints.filter(isSameCall)];
  return { recipe: recipeFor(program, chain[depth], { progress, anchors, recipes: new Map() }), depth };
}

/** The code that made the one argument of the operator that is being called, as in `rdd.map(template)`. */
export function rebuildArgument(operator: string): Recipe {
  listScriptsAgain();
  const progress = new Progress();
  const frame = progress.frames.find((it) => isUsers(it.getFileName() ?? 'node:'));
  for (const { id, file } of usersScripts()) {
    const program = frame?.getScriptNameOrSourceURL()?.endsWith(file.slice(-16)) ? Program.of(id) : undefined;
    const offset = program && frame ? offsetIn(program, frame) : -1;
    const isTheCall = (node: Node) =>
      node.type === 'CallExpression' &&
      node.callee.type === 'MemberExpression' &&
      node.callee.property.start === offset &&
      propertyName(node.callee) === operator;
    const call = program && [...program.parents.keys()].find(isTheCall);
    const given = call?.type === 'CallExpression' ? call.arguments.filter(({ type }) => type !== 'Literal') : [];
    if (program && given.length === 1 && given[0].type !== 'SpreadElement')
      return recipeFor(program, given[0], { progress, anchors: () => progress.viewpoints, recipes: new Map() });
  }
  throw new Unrepeatable('it is not a constant that a function names');
}
