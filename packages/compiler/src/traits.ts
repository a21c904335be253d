import { types } from 'node:util';
import { type AnyFunction, hasOwnGlobals, isNative, ownValue, sourceOf, walk } from '@threadfold/closure';
import { Lru } from '@threadfold/codec';
import type * as acorn from 'acorn';
import { returnedShape } from './returned-shape.ts';
import { type FunctionNode, syntaxOf, targetsOf } from './syntax.ts';

/** What the engine may assume about a function. */
export interface Traits {
  /** An async function that is not a generator. */
  async: boolean;
  /**
   * 'none': it changes no object. 'own': it only assigns direct properties of its first parameter, and returns that
   * parameter or a fresh literal. 'any': nothing is known.
   */
  mutates: 'none' | 'own' | 'any';
  /** Set if it mutates nothing and always returns a literal of one small shape: an array's length, or an object's names. */
  returns?: number | string[];
}

const PURE_GLOBALS = ['Number', 'String', 'BigInt', 'Boolean', 'parseInt', 'parseFloat', 'isNaN', 'isFinite'];
const OPAQUE = new Set([
  ...['NewExpression', 'TaggedTemplateExpression', 'ImportExpression', 'AwaitExpression', 'YieldExpression'],
  ...['FunctionExpression', 'FunctionDeclaration', 'ArrowFunctionExpression', 'ClassBody', 'WithStatement'],
]);
const known = new Lru<string, Traits>(2048);

export function traitsOf(fn: AnyFunction): Traits {
  if (isNative(fn)) {
    const pure =
      ownValue(Math, fn.name) === fn || (PURE_GLOBALS.includes(fn.name) && ownValue(globalThis, fn.name) === fn);
    // A bound function takes the prototype of its target.
    return { async: Reflect.get(fn, Symbol.toStringTag) === 'AsyncFunction', mutates: pure ? 'none' : 'any' };
  }
  const source = sourceOf(fn);
  const traits = known.obtain(source, () => {
    const async = types.isAsyncFunction(fn) && !types.isGeneratorFunction(fn);
    const node = syntaxOf(source)?.node;
    if (!node || node.async || node.generator) return { async, mutates: 'any' };
    const mutates = mutationsOf(node);
    const returns = mutates === 'none' ? returnedShape(node) : undefined;
    return { async, mutates, ...(returns && { returns }) };
  });
  const isMisread = traits.mutates !== 'any' && hasOwnGlobals(fn, ['Math', ...PURE_GLOBALS]);
  return isMisread ? { async: traits.async, mutates: 'any' } : traits;
}

/** The name of a second parameter that the function uses. A named helper may well have one that is optional. */
export function expectedIndex(fn: AnyFunction): string | undefined {
  const node = fn.length > 1 && !isNative(fn) ? syntaxOf(sourceOf(fn))?.node : undefined;
  const second = node?.params[1];
  if (!node || second?.type !== 'Identifier') return undefined;
  let isUsed = false;
  walk(node.body, (inner) => {
    isUsed ||= isName(inner, second.name);
  });
  return isUsed && (fn.name === '' || /^(i|idx|index)$/.test(second.name)) ? second.name : undefined;
}

export function destructuresSecond(fn: AnyFunction): boolean {
  const second = isNative(fn) ? undefined : syntaxOf(sourceOf(fn))?.node.params[1];
  return second?.type === 'ObjectPattern';
}

const isName = (node: acorn.AnyNode | null | undefined, name: string | undefined) =>
  node?.type === 'Identifier' && node.name === name;

function mutationsOf(fn: FunctionNode): Traits['mutates'] {
  const [firstParameter, ...otherParameters] = fn.params;
  const first = firstParameter?.type === 'Identifier' ? firstParameter.name : undefined;
  const bound = (first ? otherParameters : fn.params).flatMap(targetsOf);
  const written: acorn.AnyNode[] = [];
  const returned: (acorn.AnyNode | null | undefined)[] = fn.body.type === 'BlockStatement' ? [] : [fn.body];
  const called = new Set<string>();
  let opaque = false;
  walk(fn, (node) => {
    if ((node !== fn && OPAQUE.has(node.type)) || isName(node, 'arguments')) opaque = true;
    else if (node.type === 'CallExpression') {
      const { callee } = node;
      if (callee.type === 'MemberExpression' && !callee.computed && isName(callee.object, 'Math')) called.add('Math');
      else if (callee.type === 'Identifier' && PURE_GLOBALS.includes(callee.name)) called.add(callee.name);
      else opaque = true;
    } else if (
      node.type === 'AssignmentExpression' ||
      node.type === 'ForInStatement' ||
      node.type === 'ForOfStatement'
    ) {
      written.push(...targetsOf(node.left));
    } else if (node.type === 'UpdateExpression') written.push(node.argument);
    else if (node.type === 'UnaryExpression' && node.operator === 'delete') opaque = true;
    else if (node.type === 'VariableDeclarator') bound.push(...targetsOf(node.id));
    else if (node.type === 'CatchClause') bound.push(...targetsOf(node.param ?? null));
    else if (node.type === 'ReturnStatement') returned.push(node.argument);
  });

  const rebinds = (name: string | undefined) => [...bound, ...written].some((node) => isName(node, name));
  if (opaque || [...called].some((name) => rebinds(name) || name === first || isName(fn.id, name))) return 'any';
  const members = written.filter((node) => node.type !== 'Identifier');
  if (members.length === 0) return 'none';

  const isOwn = (node: acorn.AnyNode | null | undefined): boolean => {
    if (node?.type === 'ConditionalExpression') return isOwn(node.consequent) && isOwn(node.alternate);
    if (node?.type === 'SequenceExpression') return isOwn(node.expressions.at(-1));
    return isName(node, first) || node?.type === 'ObjectExpression' || node?.type === 'ArrayExpression';
  };
  const direct = members.every((node) => node.type === 'MemberExpression' && isName(node.object, first));
  return direct && !rebinds(first) && returned.length > 0 && returned.every(isOwn) ? 'own' : 'any';
}
