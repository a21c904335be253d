import type * as acorn from 'acorn';
import { isWritten, type Node, propertyName, type Variable } from './syntax.ts';

/** One way in which code uses an object: it reads along a path of members, and may do anything with what it finds. */
export interface MemberUse {
  path: string[];
  /** Whether the last member is called as a method. */
  isCalled?: boolean;
  /** Whether it only serves to look up a `#private` member, which a compiler has moved to a WeakMap. */
  isKey?: boolean;
  /** Set if what it finds is only handed to an outer function, which is named by a variable and its members. */
  passedTo?: { callee: string[]; index: number };
}

export const WHOLE_USE: MemberUse[] = [{ path: [] }];
export const MUTATORS = new Set(
  'push pop shift unshift splice sort reverse fill copyWithin set add delete clear'.split(' '),
);

/** Follows values through the source of one function. */
export class MemberUses {
  readonly #following = new Set<Variable>();

  constructor(
    private readonly parents: Map<Node, Node>,
    private readonly variables: Variable[],
  ) {}

  of(node: Node, path: string[] = []): MemberUse[] {
    const parent = this.parents.get(node);
    switch (parent?.type) {
      case 'ChainExpression':
        return this.of(parent, path);
      case 'MemberExpression': {
        const name = parent.object === node ? propertyName(parent) : undefined;
        return name === undefined ? [{ path }] : this.of(parent, [...path, name]);
      }
      case 'VariableDeclarator':
        return parent.init === node ? this.ofPattern(parent.id, path) : [{ path }];
      case 'TaggedTemplateExpression':
        return [{ path, isCalled: isMember(node) }];
      case 'CallExpression':
        return parent.callee === node ? [{ path, isCalled: isMember(node) }] : this.#passed(node, parent, path);
      default:
        return [{ path }];
    }
  }

  ofPattern(pattern: Node | undefined, path: string[]): MemberUse[] {
    if (pattern?.type === 'AssignmentPattern') return this.ofPattern(pattern.left, path);
    if (pattern?.type === 'ObjectPattern') {
      return pattern.properties.flatMap((entry) =>
        entry.type === 'Property' && !entry.computed && entry.key.type === 'Identifier'
          ? this.ofPattern(entry.value, [...path, entry.key.name])
          : [{ path }],
      );
    }
    const variable = this.variables.find(({ identifiers }) => identifiers.some((id) => id === pattern));
    if (!variable || this.#following.has(variable)) return [{ path }];
    this.#following.add(variable);
    const reads = variable.references.filter((reference) => reference.isRead());
    const uses = reads.flatMap(({ identifier }) => this.of(identifier, path));
    this.#following.delete(variable);
    return uses;
  }

  #passed(node: Node, call: acorn.CallExpression, path: string[]): MemberUse[] {
    const index = call.arguments.indexOf(node as acorn.Expression);
    const callee = this.#outerPath(call.callee);
    if (
      /^_+(class)?private(Field)?(Get|Set)\d?$/i.test(callee?.at(-1) ?? '') &&
      index < 2 &&
      !call.arguments.some((it) => it.type === 'Literal' && it.value === 'a') &&
      node.type === 'ThisExpression'
    )
      return [{ path, isKey: true }];
    const isPlaced = call.arguments.slice(0, index).every(({ type }) => type !== 'SpreadElement');
    return [callee && isPlaced ? { path, passedTo: { callee, index } } : { path }];
  }

  #outerPath(node: Node): string[] | undefined {
    if (node.type === 'SequenceExpression') return this.#outerPath(node.expressions.at(-1) as Node);
    if (node.type === 'Identifier') {
      const isLocal = this.variables.some(({ references }) => references.some((it) => it.identifier === node));
      return isLocal ? undefined : [node.name];
    }
    const name = node.type === 'MemberExpression' ? propertyName(node) : undefined;
    const holder = node.type === 'MemberExpression' && this.#outerPath(node.object);
    return holder && name !== undefined ? [...holder, name] : undefined;
  }
}

const isMember = (node: Node) => node.type === 'MemberExpression' || node.type === 'ChainExpression';

/** The expression that evidently changes the object, such as `out.push(x)`. */
export function mutationOf(root: Node, parents: Map<Node, Node>): Node | undefined {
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
