import { ThreadfoldError } from '@threadfold/codec';
import { describeOrigin, type Origin } from '@threadfold/engine';
import { invalidArgument } from '../arguments.ts';
import type { Node } from '../lineage/node.ts';
import { ranges } from '../operators/sources.ts';
import type { Runtime } from '../scheduling/runtime.ts';

/** Keeps each RDD's place in the lineage out of its public type. */
export const nodes = new WeakMap<object, Node>();

export function own(rdd: object): Node {
  return nodes.get(rdd) as Node;
}

/** An RDD like the given one, at another place in the lineage. */
export function derive<Derived>(rdd: object, node: Node): Derived {
  return new (rdd.constructor as new (node: Node) => Derived)(node);
}

/** The node of an RDD that was passed as an argument, which must belong to `runtime` if that is given. */
export function nodeOf(rdd: unknown, origin: Origin, runtime?: Runtime): Node {
  const node = nodes.get(rdd as object);
  if (!node) throw invalidArgument(origin, 'its argument', 'an RDD, such as sc.parallelize([...])', rdd);
  if (!runtime || node.runtime === runtime) return node;
  throw new ThreadfoldError(
    'CONTEXT_MISMATCH',
    `${describeOrigin(origin)} was given RDDs of two contexts. Make both with the same one; the top-level parallelize has a context of its own.`,
  );
}

/** The nodes of an RDD and of the one that it is combined with. */
export function both(rdd: object, other: unknown, origin: Origin): [Node, Node] {
  return [own(rdd), nodeOf(other, origin, own(rdd).runtime)];
}

/** Undefined for anything but the result of `sc.range`. */
export const rangeOf = (rdd: unknown) => ranges.get(nodes.get(rdd as object) as Node);
