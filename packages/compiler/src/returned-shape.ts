import { walk } from '@threadfold/closure';
import type * as acorn from 'acorn';

type Shape = number | string[];

const WIDEST = 8;

/** The shape that every result of a function has, if each is a literal. The function must contain no other. */
export function returnedShape({ body }: acorn.Function): Shape | undefined {
  if (body.type !== 'BlockStatement') return commonShape([body]);
  // A body that can run off its end may return undefined.
  if (body.body.at(-1)?.type !== 'ReturnStatement') return undefined;
  const returned: (acorn.AnyNode | null | undefined)[] = [];
  walk(body, (node) => {
    if (node.type === 'ReturnStatement') returned.push(node.argument);
  });
  return commonShape(returned);
}

function commonShape(nodes: (acorn.AnyNode | null | undefined)[]): Shape | undefined {
  const [first, ...others] = nodes.map(shapeOf);
  return others.every((other) => JSON.stringify(other) === JSON.stringify(first)) ? first : undefined;
}

function shapeOf(node: acorn.AnyNode | null | undefined): Shape | undefined {
  if (node?.type === 'ConditionalExpression') return commonShape([node.consequent, node.alternate]);
  if (node?.type === 'ArrayExpression') {
    const { elements } = node;
    const plain = elements.every((element) => element !== null && element.type !== 'SpreadElement');
    return plain && elements.length > 0 && elements.length <= WIDEST ? elements.length : undefined;
  }
  if (node?.type !== 'ObjectExpression') return undefined;
  const names = node.properties.flatMap((property) => {
    const plain = property.type === 'Property' && property.kind === 'init' && !property.computed;
    return plain && property.key.type === 'Identifier' && property.key.name !== '__proto__' ? [property.key.name] : [];
  });
  return names.length > 0 && names.length <= WIDEST && new Set(names).size === node.properties.length
    ? names
    : undefined;
}
