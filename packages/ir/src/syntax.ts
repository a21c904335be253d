import { parseFunction } from '@threadfold/closure';
import { Lru } from '@threadfold/codec';
import type * as acorn from 'acorn';

export type Node = acorn.AnyNode;
export type FunctionNode = acorn.FunctionExpression | acorn.ArrowFunctionExpression | acorn.FunctionDeclaration;

interface Syntax {
  program: acorn.Program;
  node: FunctionNode;
}

const parsed = new Lru<string, Syntax | null>(2048);

/** The tree of a function's source. A class has none, nor has source that is not valid by itself. */
export function syntaxOf(source: string): Syntax | undefined {
  const syntax = parsed.obtain(source, () => {
    try {
      const { program, node } = parseFunction(source);
      return node.type === 'ClassExpression' ? null : { program, node };
    } catch {
      return null;
    }
  });
  return syntax ?? undefined;
}

const parsedClasses = new Lru<string, acorn.ClassExpression | null>(256);

/** The tree of a class's source. */
export function classSyntaxOf(source: string): acorn.ClassExpression | undefined {
  const syntax = parsedClasses.obtain(source, () => {
    try {
      const { node } = parseFunction(source);
      return node.type === 'ClassExpression' ? node : null;
    } catch {
      return null;
    }
  });
  return syntax ?? undefined;
}

/** The source text of a node from `syntaxOf`. */
export function textOf(node: Node): string {
  return (node as Node & { sourceFile: string }).sourceFile.slice(node.start, node.end);
}

export function isFunction(node: Node | null | undefined): node is FunctionNode {
  return (
    node?.type === 'FunctionExpression' ||
    node?.type === 'ArrowFunctionExpression' ||
    node?.type === 'FunctionDeclaration'
  );
}

/** The name of a member or a property, if the source spells it out. */
export function spelledName(key: Node, computed: boolean): string | undefined {
  if (key.type === 'Identifier') return computed ? undefined : key.name;
  return key.type === 'Literal' && (typeof key.value === 'string' || typeof key.value === 'number')
    ? String(key.value)
    : undefined;
}

/** The identifiers and member expressions that a pattern writes to. */
export function targetsOf(pattern: Node | null): Node[] {
  if (!pattern) return [];
  if (pattern.type === 'ArrayPattern') return pattern.elements.flatMap(targetsOf);
  if (pattern.type === 'ObjectPattern') return pattern.properties.flatMap(targetsOf);
  if (pattern.type === 'Property') return targetsOf(pattern.value);
  if (pattern.type === 'AssignmentPattern') return targetsOf(pattern.left);
  if (pattern.type === 'RestElement') return targetsOf(pattern.argument);
  return pattern.type === 'VariableDeclaration' ? [] : [pattern];
}
