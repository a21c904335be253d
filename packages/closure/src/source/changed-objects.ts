import type * as acorn from 'acorn';
import { MUTATORS } from './member-uses.ts';
import { isWritten, type Node, propertyName, type Variable } from './syntax.ts';

/** The names of standard functions that change an object: their own, or also one that they are given. */
const CHANGES_OWN = new RegExp(`^(${[...MUTATORS].join('|')}|set(?!PrototypeOf)[A-Z]\\w*)$`);
export const MAY_CHANGE = new RegExp(
  `${CHANGES_OWN.source}|^(setPrototypeOf|write\\w*|assign|define\\w+|append|copy|swap\\d+|encodeInto)$`,
);
const NEW_CLASSES = /^(Array|Date|Map|Set)$/;
const NEW_RESULTS = /^(split|map|filter|concat|flat|flatMap|keys|values|entries|fromEntries)$/;

/** Beyond the objects that a call makes itself: none, only those that it is given as arguments, or any. */
export type Changed = 'none' | 'arguments' | 'any';

export function changedObjects(root: Node, parents: Map<Node, Node>, variables: Variable[]): Changed {
  let changed: Changed = 'none';
  for (const [node, parent] of parents) {
    if (node.type !== 'MemberExpression') continue;
    const [name, isAssigned] = [propertyName(node) ?? '', isWritten(node, parents)];
    if (!isAssigned && !MAY_CHANGE.test(name)) continue;
    if (!isAssigned && !(CHANGES_OWN.test(name) && (parent as acorn.CallExpression).callee === node)) return 'any';
    const { object } = node;
    const variable = variables.find(({ references }) => references.some(({ identifier }) => identifier === object));
    const isFixed = variable?.defs.length === 1 && variable.references.every((use) => !use.isWrite() || use.init);
    const source = isFixed ? variable.defs[0].node : undefined;
    const isDeclared = source?.type === 'VariableDeclarator' && source.id.type === 'Identifier';
    if (isNew(object) || (isDeclared && source.init && isNew(source.init))) continue;
    const isArgument =
      source === root && 'params' in root && root.params.includes(variable?.identifiers[0] as acorn.Pattern);
    if (!isArgument) return 'any';
    changed = 'arguments';
  }
  return changed;
}

function isNew(node: acorn.AnyNode): boolean {
  if (node.type === 'NewExpression') return node.callee.type === 'Identifier' && NEW_CLASSES.test(node.callee.name);
  if (node.type === 'CallExpression')
    return node.callee.type === 'MemberExpression' && NEW_RESULTS.test(propertyName(node.callee) ?? '');
  return node.type === 'ArrayExpression' || node.type === 'ObjectExpression';
}
