// Infers from a few JSON values which properties the others will have, so that the kernel can read those into columns.
import { isDeepStrictEqual } from 'node:util';
import { type Demand, isPrunable, SHORTEST_VIEW, type SomeParts, WHOLE } from '@threadfold/codec';

const DEEPEST = 8;
const MOST_NODES = 256;
/** Each new shape costs memory for its columns, and a compiled loop. */
const MOST_REVISIONS = 12;
const MOST_EXAMPLES_AT_ONCE = 64;
/** JSON.parse is quicker at making records in which more than this share of the values are long strings. */
const MOST_TEXT = 0.6;

/** A projection that lists every property of the objects, in order, so nothing is left out. An object may lack some of them. */
export interface Exactly extends SomeParts {
  isExact: true;
}

/** Whether the kernel reads the properties of an object with this demand one by one. */
export const opens = (demand: Demand): demand is SomeParts => isPrunable(demand) && !demand.presence;

export function countNodes(demand: Demand): number {
  const nodesOf = ([name, part]: [string, Demand]) => (name.isWellFormed() ? countNodes(part) : MOST_NODES);
  return opens(demand) ? [...demand.fields].reduce((total, field) => total + nodesOf(field), 1) : 1;
}

export function suitsKernel(demand: Demand | undefined): demand is SomeParts {
  return demand !== undefined && opens(demand) && countNodes(demand) <= MOST_NODES;
}

export class ExampleShape {
  /** Undefined until there has been an object that suits the kernel. */
  shape: Exactly | undefined;
  #examples: unknown[] = [];
  #revisions = 0;

  /** Tells whether the shape has changed to take in these values. */
  add(values: unknown[]): boolean {
    if (this.#revisions === MOST_REVISIONS) return false;
    const examples = [...this.#examples, ...values.slice(0, MOST_EXAMPLES_AT_ONCE)];
    const shape = shapeOf(examples, 0);
    if (!suitsKernel(shape) || isDeepStrictEqual(namesIn(shape), this.shape && namesIn(this.shape))) return false;
    [this.shape, this.#examples] = [shape as Exactly, examples];
    this.#revisions++;
    return true;
  }
}

function namesIn(demand: Demand): unknown {
  return demand === WHOLE ? demand : [...demand.fields].map(([name, part]) => [name, namesIn(part)]);
}

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

function leavesOf(value: unknown, depth = 0): unknown[] {
  return isObject(value) && depth <= DEEPEST
    ? Object.values(value).flatMap((part) => leavesOf(part, depth + 1))
    : [value];
}

export function isMostlyText(record: unknown): boolean {
  const leaves = leavesOf(record);
  return (
    leaves.filter((leaf) => typeof leaf === 'string' && leaf.length >= SHORTEST_VIEW).length > MOST_TEXT * leaves.length
  );
}

/** Objects whose properties come in conflicting orders are read whole. */
function shapeOf(values: unknown[], depth: number): Exactly | typeof WHOLE {
  const objects = values.filter(isObject);
  const lists = [...new Map(objects.map(Object.keys).map((names) => [JSON.stringify(names), names])).values()];
  const names = inOneOrder(lists);
  if (!names || names.length > MOST_NODES || lists.length === 0 || depth > DEEPEST) return WHOLE;
  const partOf = (name: string) =>
    objects.filter((object) => Object.hasOwn(object, name)).map((object) => object[name]);
  return { fields: new Map(names.map((name) => [name, shapeOf(partOf(name), depth + 1)])), isExact: true };
}

/** All the names, so that each list has its own in their order. Undefined if the lists disagree. */
function inOneOrder(lists: string[][]): string[] | undefined {
  if (lists.length === 1) return lists[0];
  const order: string[] = [];
  for (let left = lists; left.some(({ length }) => length > 0); ) {
    const next = left.find(([head]) => head !== undefined && left.every((list) => list.indexOf(head) < 1))?.[0];
    if (next === undefined) return undefined;
    order.push(next);
    left = left.map((list) => list.slice(list[0] === next ? 1 : 0));
  }
  return order;
}
