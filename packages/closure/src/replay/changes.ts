import type * as acorn from 'acorn';
import type { Program } from '../inspect/program.ts';
import { MUTATORS } from '../source/member-uses.ts';
import { isWritten, type Node, propertyName } from '../source/syntax.ts';
import { importOf } from './imports.ts';

/** Names that leave no doubt, so they count even where the result is used, as that of a chained call is. */
export const SETTER =
  /^(set|config|configure|extend|use|mixin|locale|(set|update|define)\w*(Default|Option|Config|Locale|Map)s?|register\w*)$/;
const ONLY_CHECKS = /^(safeParse|parse|assert|validate|check|forEach)/;

/** Whether an expression is there only for its effect. */
export function isDiscarded(program: Program, node: Node): boolean {
  const parent = program.parents.get(node);
  switch (parent?.type) {
    case 'ExpressionStatement':
      return true;
    case 'UnaryExpression':
      return parent.operator === 'void' || isDiscarded(program, parent);
    case 'SequenceExpression':
      return parent.expressions.at(-1) !== node || isDiscarded(program, parent);
    case 'LogicalExpression':
      return parent.right === node && isDiscarded(program, parent);
    case 'ConditionalExpression':
      return parent.test !== node && isDiscarded(program, parent);
    case 'ChainExpression':
    case 'AwaitExpression':
      return isDiscarded(program, parent);
    default:
      return false;
  }
}

/** What is done with a value: the members that are read of it, and whether the last is called or assigned. */
export function accessTo(program: Program, root: Node) {
  let node = root;
  let parent = program.parents.get(node);
  const isHolder = (outer: Node | undefined) =>
    (outer?.type === 'MemberExpression' && outer.object === node) ||
    outer?.type === 'ChainExpression' ||
    // Compilers write `(0, module.fn)()`.
    (outer?.type === 'SequenceExpression' && outer.expressions.at(-1) === node);
  let name: string | undefined;
  while (isHolder(parent)) {
    node = parent as Node;
    if (node.type === 'MemberExpression') name = propertyName(node) ?? '';
    parent = program.parents.get(node);
  }
  const call = parent?.type === 'CallExpression' && parent.callee === node ? parent : undefined;
  const passedTo = parent?.type === 'CallExpression' && parent.arguments[0] === node ? parent : undefined;
  return { node, name, call, passedTo, isWritten: isWritten(node, program.parents) };
}

/** Also if more calls are chained to it. */
export function isCalledForEffect(program: Program, call: acorn.CallExpression): boolean {
  const next = accessTo(program, call);
  return next.call && next.name !== undefined ? isCalledForEffect(program, next.call) : isDiscarded(program, call);
}

/** Whether this use of a variable may change its object. `isMade`: a call made that, so others may work on it. */
export function mayChange(program: Program, use: Node, isMade: boolean): boolean {
  const { name, call, passedTo, isWritten } = accessTo(program, use);
  if (isWritten) return true;
  if (call && name !== undefined && (MUTATORS.has(name) || SETTER.test(name))) return true;
  if (call) return isMade && !ONLY_CHECKS.test(name ?? '') && isDiscarded(program, call);
  if (!passedTo) return false;
  const { callee } = passedTo;
  if (/^(Object|Reflect)\.(assign|define|set)/.test(program.sourceOf(callee))) return true;
  // A plug-in, as in `addFormats(ajv)`. A package's own method, as in `marked.use(renderer)`, changes the package.
  const found = importOf(program, callee);
  const isPlugIn = found?.file.includes('node_modules') && !SETTER.test(found.path.at(-1) ?? '');
  return isMade && isPlugIn === true && isDiscarded(program, passedTo);
}
