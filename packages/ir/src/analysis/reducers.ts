import { types } from 'node:util';
import { type AnyFunction, hasOwnGlobals, isNative, ownValue, sourceOf } from '@threadfold/closure';
import { type Expr, globalNameOf, type Lambda, nameOf, nodesIn, resultOf } from '../expression.ts';
import { lowerFunction } from '../lowering/index.ts';

/** What the engine may assume about a function, when it decides which values to copy and how to store its results. */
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
  /** Set if it always returns one of its first two parameters, and assigns no property. */
  picks?: true;
}

const CONVERSIONS = ['Number', 'String', 'BigInt', 'Boolean', 'parseInt', 'parseFloat', 'isNaN', 'isFinite'];
const MAX_SHAPE_WIDTH = 8;
const known = new WeakMap<Lambda, Omit<Traits, 'async'>>();

export function traitsOf(fn: AnyFunction): Traits {
  if (isNative(fn)) {
    const pure =
      ownValue(Math, fn.name) === fn || (CONVERSIONS.includes(fn.name) && ownValue(globalThis, fn.name) === fn);
    // A bound function takes the prototype of its target.
    return { async: Reflect.get(fn, Symbol.toStringTag) === 'AsyncFunction', mutates: pure ? 'none' : 'any' };
  }
  const async = types.isAsyncFunction(fn) && !types.isGeneratorFunction(fn);
  const lowered = lowerFunction(sourceOf(fn));
  if (!lowered) return { async, mutates: 'any' };
  if (!known.has(lowered)) {
    const mutates = mutationsOf(lowered);
    const returns = mutates === 'none' ? commonShapeOf(lowered.body) : undefined;
    known.set(lowered, { mutates, ...(returns && { returns }), ...(picksParameter(lowered) && { picks: true }) });
  }
  const traits = known.get(lowered) as Omit<Traits, 'async'>;
  const isShadowed = traits.mutates !== 'any' && hasOwnGlobals(fn, ['Math', ...CONVERSIONS]);
  return isShadowed ? { async, mutates: 'any' } : { async, ...traits };
}

function mutationsOf(fn: Lambda): Traits['mutates'] {
  const nodes = [...nodesIn(fn.body)];
  if (nodes.some(mayRunOtherCode)) return 'any';
  const stores = nodes.flatMap((node) => (node.kind === 'store' && node.key ? [node] : []));
  if (stores.length === 0) return 'none';
  const isFirst = (expr: Expr) => expr === fn.parameters[0];
  const isOwn = (result: Expr) => isFirst(result) || result.kind === 'object' || result.kind === 'array';
  // The literal could be the target of a later call's stores, so it must not be reachable in any other way.
  const escapes = (result: Expr) =>
    !isFirst(result) && nodes.some((node) => node.kind === 'store' && nodesIn(node.value).has(result));
  const results = resultsOf(fn.body);
  return stores.every(({ object }) => isFirst(object)) && results.every((result) => isOwn(result) && !escapes(result))
    ? 'own'
    : 'any';
}

function picksParameter({ body, parameters }: Lambda): boolean {
  const isParameter = (result: Expr) => result === parameters[0] || result === parameters[1];
  const assigns = [...nodesIn(body)].some((node) => node.kind === 'store' && node.key);
  return parameters.length > 1 && !assigns && resultsOf(body).every(isParameter);
}

function mayRunOtherCode(node: Expr): boolean {
  switch (node.kind) {
    case 'new':
      return true;
    case 'call':
      return !CONVERSIONS.includes(globalNameOf(node) ?? '');
    case 'method': {
      const [callback] = node.args;
      return !(
        globalNameOf(node)?.startsWith('Math.') ||
        (callback?.kind === 'lambda' && callback.isLoop && !isForEach(node))
      );
    }
    case 'lambda':
      return !node.isLoop;
    case 'opaque':
      return node.reason !== 'control flow' && node.reason !== 'property names';
    default:
      return false;
  }
}

/** The receiver of `forEach` may be an object of the user's, with a method of that name. */
const isForEach = ({ object }: Extract<Expr, { kind: 'method' }>) =>
  object.kind === 'assert' && object.from === 'forEach';

/** The expressions that the function may return. */
function resultsOf(body: Expr, found = new Set<Expr>()): Expr[] {
  const result = resultOf(body);
  if (found.has(result) || result.kind === 'throw') return [];
  found.add(result);
  if (result.kind === 'variable') return result.values.flatMap((value) => resultsOf(value, found));
  return result.kind === 'conditional' ? [...resultsOf(result.yes, found), ...resultsOf(result.no, found)] : [result];
}

function commonShapeOf(body: Expr): Traits['returns'] {
  const [first, ...others] = resultsOf(body).map(shapeOf);
  return others.every((other) => JSON.stringify(other) === JSON.stringify(first)) ? first : undefined;
}

function shapeOf(literal: Expr): Traits['returns'] {
  const parts = literal.kind === 'array' ? literal.items : literal.kind === 'object' ? literal.values : [];
  if (parts.length === 0 || parts.length > MAX_SHAPE_WIDTH || parts.some(({ kind }) => kind === 'spread'))
    return undefined;
  if (literal.kind !== 'object') return parts.length;
  const names = literal.keys.map(nameOf).filter((name) => name !== undefined && isIdentifier(name)) as string[];
  return new Set(names).size === parts.length ? names : undefined;
}

/** Generated code writes these names without quotes. */
const isIdentifier = (name: string) => /^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u.test(name) && name !== '__proto__';
