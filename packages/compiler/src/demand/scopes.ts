import { referencesIn, type Variable, walk } from '@threadfold/closure';
import { Lru } from '@threadfold/codec';
import { type FunctionNode, isFunction, type Node, syntaxOf } from '../syntax.ts';

/** A function's tree, with each node's parent and the variable that each name means. */
export interface Scopes {
  root: FunctionNode;
  parents: Map<Node, Node>;
  variables: Map<Node, Variable>;
}

const known = new Lru<string, Scopes | null>(2048);

/** Undefined also where names do not say what is read: with `arguments`, `eval` or `with`. */
export function scopesOf(source: string): Scopes | undefined {
  return known.obtain(source, () => analyse(source)) ?? undefined;
}

function analyse(source: string): Scopes | null {
  const syntax = syntaxOf(source);
  if (!syntax) return null;
  const parents = new Map<Node, Node>();
  let isOpaque = false;
  walk(syntax.node, (node, parent) => {
    if (parent) parents.set(node, parent);
    isOpaque ||= node.type === 'WithStatement' || (node.type === 'Identifier' && /^(arguments|eval)$/.test(node.name));
    // In sloppy code, a function declared in a block also assigns a variable outside it.
    isOpaque ||= node.type === 'FunctionDeclaration' && !isFunction(parent && parents.get(parent));
  });
  if (isOpaque) return null;
  const variables = new Map<Node, Variable>();
  for (const variable of referencesIn(syntax.program).variables) {
    for (const identifier of variable.identifiers) variables.set(identifier, variable);
    for (const { identifier } of variable.references) variables.set(identifier, variable);
  }
  return { root: syntax.node, parents, variables };
}

export function functionAround(node: Node, { parents }: Scopes): Node | undefined {
  const parent = parents.get(node);
  return !parent || isFunction(parent) ? parent : functionAround(parent, { parents } as Scopes);
}

/** The expression or function that a variable holds, if it is given one where it is declared and never another. */
export function onlyValueOf({ identifiers, references }: Variable, { parents }: Scopes): Node | undefined {
  const [declared] = identifiers;
  if (identifiers.length !== 1 || references.some((use) => use.isWrite() && use.identifier !== declared))
    return undefined;
  const parent = parents.get(declared);
  if (parent?.type === 'FunctionDeclaration' && parent.id === declared) return parent;
  const declaration = parent && parents.get(parent);
  // A `var` may be read before it has its value.
  const isLexical = declaration?.type === 'VariableDeclaration' && declaration.kind !== 'var';
  return parent?.type === 'VariableDeclarator' && isLexical ? (parent.init ?? undefined) : undefined;
}
