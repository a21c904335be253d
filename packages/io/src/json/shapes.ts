import { type Demand, SHORTEST_VIEW, WHOLE } from '@threadfold/codec';
import { type Exactly, MOST_VARYING } from './wanted-fields.ts';

// What a few records say of those that will follow them.

const DEEPEST = 8;
/** JSON.parse is quicker at making records in which more than this share of the values are long strings. */
const MOST_TEXT = 0.25;

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

function leavesOf(value: unknown, depth = 0): unknown[] {
  return isObject(value) && depth <= DEEPEST
    ? Object.values(value).flatMap((part) => leavesOf(part, depth + 1))
    : [value];
}

/** Only lists of primitives are read into columns. */
export function hasListsOfObjects(record: unknown): boolean {
  return leavesOf(record).some((leaf) => Array.isArray(leaf) && leaf.some((item) => Object(item) === item));
}

export function isMostlyText(record: unknown): boolean {
  const leaves = leavesOf(record);
  return (
    leaves.filter((leaf) => typeof leaf === 'string' && leaf.length >= SHORTEST_VIEW).length > MOST_TEXT * leaves.length
  );
}

/** Only the records themselves may differ in their properties. Objects within them that do are read whole. */
export function shapeOf(values: unknown[], depth = 0): Exactly | typeof WHOLE {
  const objects = values.filter(isObject);
  const shapes = [...new Map(objects.map(Object.keys).map((names) => [JSON.stringify(names), names])).values()];
  const names = inOneOrder(shapes);
  if (!names || shapes.length === 0 || depth > DEEPEST) return WHOLE;
  if (shapes.length > 1 && (depth > 0 || names.length > MOST_VARYING)) return WHOLE;
  const partOf = (name: string) =>
    objects.filter((object) => Object.hasOwn(object, name)).map((object) => object[name]);
  const fields = new Map<string, Demand>(names.map((name) => [name, shapeOf(partOf(name), depth + 1)]));
  return { fields, isExact: true, shapes: shapes.length > 1 ? shapes : undefined };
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
