import { Lru } from '@threadfold/codec';
import type * as acorn from 'acorn';
import { type ClassMember, EARLY, IMPORTER, rewrite } from './rewrite.ts';
import { isWritten, parseFunction, referencesIn, walk } from './syntax.ts';

/** How a function uses a name that it does not declare. */
export interface FreeName {
  name: string;
  assigned: boolean;
  /** The source of an expression that evidently changes the object, such as `out.push(x)`. */
  mutation?: string;
  /** The properties read, unless the object is also used in another way. */
  members?: string[];
}

/** All that the source alone says about a function. */
export interface Shape {
  /** An expression, in three parts, that makes the function. `text` keeps the positions of the original. */
  prefix: string;
  text: string;
  suffix: string;
  strict: boolean;
  isMethod: boolean;
  free: FreeName[];
  /** Whether it has a statement that changes some object, be it its own or a captured one. */
  changesObjects: boolean;
  /** Something of the surrounding function or class that it uses: `this`, `arguments`, `super` or a private name. */
  outer?: string;
  /** The literal specifiers of its `import()` and `require()` calls. */
  specifiers: string[];
  hasBase: boolean;
  members: ClassMember[];
  privateStatics: string[];
  hasPrivateInstanceMembers: boolean;
}

const MUTATORS = new Set('push pop shift unshift splice sort reverse fill copyWithin set add delete clear'.split(' '));
const MAY_CHANGE = new RegExp(`^(${[...MUTATORS].join('|')}|set[A-Z]\\w*|write\\w*|assign|define\\w+)$`);
const shapes = new Lru<string, Shape>(2048);

export function shapeOf(source: string): Shape {
  return shapes.obtain(source, () => analyse(source));
}

function analyse(source: string): Shape {
  const original = parseFunction(source);
  const { text, ...classParts } = rewrite(source, original);
  const parsed = text === source ? original : parseFunction(text);
  const parents = new Map<acorn.AnyNode, acorn.AnyNode>();
  const specifiers: string[] = [];
  walk(parsed.program, (node, parent) => {
    if (parent) parents.set(node, parent);
    if (node.type !== 'CallExpression' || node.callee.type !== 'Identifier') return;
    const [first] = node.arguments;
    const loads = [IMPORTER, 'require', '__vite_ssr_dynamic_import__'].includes(node.callee.name);
    if (loads && first?.type === 'Literal' && typeof first.value === 'string') specifiers.push(first.value);
  });

  const references = referencesIn(parsed.program).outer;
  const free = new Map<string, FreeName>();
  for (const reference of references) {
    const { name } = reference.identifier;
    if (name === EARLY || name === 'undefined') continue;
    const use = free.get(name) ?? { name, assigned: false, members: [] };
    free.set(name, use);
    use.assigned ||= reference.isWrite();
    const mutation = mutationOf(reference.identifier, parents);
    if (mutation) use.mutation ??= parsed.wrapped.slice(mutation.start, mutation.end);
    const member = memberOf(reference.identifier, parents);
    if (member === undefined) use.members = undefined;
    else use.members?.push(member);
  }
  const { prefix, suffix, strict, isMethod } = parsed;
  const outer = free.has('arguments') ? 'arguments' : outerUse(parsed.node, isMethod);
  const changesObjects = [...parents.keys()].some(
    (node) =>
      node.type === 'MemberExpression' && (isWritten(node, parents) || MAY_CHANGE.test(propertyName(node) ?? '')),
  );
  const found = { free: [...free.values()], changesObjects, outer, specifiers };
  return { prefix, text, suffix, strict, isMethod, ...found, ...classParts };
}

function propertyName({ computed, property }: acorn.MemberExpression): string | undefined {
  if (!computed && property.type === 'Identifier') return property.name;
  return property.type === 'Literal' && typeof property.value === 'string' ? property.value : undefined;
}

function memberOf(node: acorn.AnyNode, parents: Map<acorn.AnyNode, acorn.AnyNode>): string | undefined {
  const parent = parents.get(node);
  return parent?.type === 'MemberExpression' && parent.object === node ? propertyName(parent) : undefined;
}

function mutationOf(root: acorn.AnyNode, parents: Map<acorn.AnyNode, acorn.AnyNode>): acorn.AnyNode | undefined {
  let node = root;
  let parent = parents.get(node);
  while (parent?.type === 'MemberExpression' && parent.object === node) {
    node = parent;
    parent = parents.get(node);
  }
  if (node.type !== 'MemberExpression' || !parent) return undefined;
  const changes =
    isWritten(node, parents) ||
    (parent.type === 'CallExpression' && parent.callee === node && MUTATORS.has(propertyName(node) ?? ''));
  return changes ? parent : undefined;
}

function outerUse(root: acorn.AnyNode, isMethod: boolean): string | undefined {
  let found: string | undefined;
  const declared = new Set<string>();
  const used = new Set<string>();
  walk(root, (node, parent) => {
    if (node.type !== 'PrivateIdentifier') return;
    (parent?.type === 'PropertyDefinition' || parent?.type === 'MethodDefinition' ? declared : used).add(node.name);
  });
  for (const name of used) if (!declared.has(name)) return `#${name}`;
  if (root.type !== 'ArrowFunctionExpression' && !isMethod) return undefined;
  walk(root, (node) => {
    if (node.type === 'Super') found = 'super';
    if (node.type === 'ThisExpression' && !isMethod) found ??= 'this';
    return node === root || !['FunctionExpression', 'FunctionDeclaration', 'ClassBody'].includes(node.type);
  });
  return found;
}
