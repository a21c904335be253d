// Splits objects into an array for each property: those of one shape, and those of a few shapes or classes.
import { compile } from '../generated.ts';
import { canBeRebuilt } from '../kinds.ts';
import { Lru } from '../lru.ts';
import { type Column, isPlainData, MAX_SHAPES, type ObjectShape, structOf, type VariantsColumn } from './column.ts';
import { shapeKey } from './instances.ts';

type Values = ArrayLike<unknown>;
type Splitter = (objects: Values, length: number, prototype: object) => unknown[][] | undefined;

export const WIDEST_STRUCT = 255;
/** Fewer objects than this do not repay generating code for their shape. */
const WORTH_GENERATING = 256;
/** An instance with more objects than this within it is not searched for cycles, and stays whole. */
const LARGEST_SEARCHED = 1 << 12;
const splitters = new Lru<string, Splitter>(256);

/** An array for each property, if all are objects with this prototype, and with just these properties in this order. */
export function splitFields(
  objects: Values,
  length: number,
  names: readonly string[],
  prototype: object = Object.prototype,
): unknown[][] | undefined {
  if (length >= WORTH_GENERATING)
    return splitters.obtain(shapeKey({ names, prototype }), () => splitterFor(names))(objects, length, prototype);
  const fields = names.map((): unknown[] => new Array(length));
  for (let i = 0; i < length; i++) {
    const object = objects[i];
    if (!hasShape(object, names, prototype)) return undefined;
    for (let n = 0; n < names.length; n++) fields[n][i] = object[names[n]];
  }
  return fields;
}

function hasShape(object: unknown, names: readonly string[], prototype: object): object is Record<string, unknown> {
  if (typeof object !== 'object' || object === null || Object.getPrototypeOf(object) !== prototype) return false;
  let position = 0;
  for (const name in object) if (name !== names[position++]) return false;
  return position === names.length;
}

/** The same, with an array and a property read of its own for each name, so that V8 sees one type at each. */
function splitterFor(names: readonly string[]): Splitter {
  return compile<Splitter>(
    ['objects', 'length', 'prototype'],
    `const names = ${JSON.stringify(names)};
     ${names.map((_, n) => `const field${n} = new Array(length);`).join('\n')}
     for (let i = 0; i < length; i++) {
       const object = objects[i];
       if (typeof object !== 'object' || object === null) return undefined;
       let position = 0;
       for (const name in object) if (name !== names[position++]) return undefined;
       if (position !== ${names.length}) return undefined;
       ${names.map((name, n) => `field${n}[i] = object[${JSON.stringify(name)}];`).join('\n')}
       if (Object.getPrototypeOf(object) !== prototype) return undefined;
     }
     return [${names.map((_, n) => `field${n}`)}];`,
  );
}

/** Undefined if the objects have too many shapes, or if an instance has a part that has no typed form. */
export function variantsIn(
  objects: Values,
  length: number,
  shred: (field: unknown[]) => Column,
): VariantsColumn | undefined {
  const first = shapeOf(objects[0]);
  if (!first) return undefined;
  const alike = first.prototype && splitFields(objects, length, first.names, first.prototype);
  const split = alike
    ? { tags: new Uint8Array(length), shapes: [first], names: first.names, fields: alike }
    : splitShapes(objects, length);
  if (!split) return undefined;
  const inner = structOf(split.names, split.fields.map(shred));
  // Such a part may be an object that each thread has its own of, which only the wire format can refer to.
  if (split.shapes.some(({ prototype }) => prototype) && !isPlainData(inner, length)) return undefined;
  return { type: 'variants', tags: split.tags, shapes: split.shapes, inner };
}

function splitShapes(objects: Values, length: number) {
  const [tags, shapes, byName] = [new Uint8Array(length), [] as ObjectShape[], new Map<string, unknown[]>()];
  const fieldsByTag: unknown[][][] = [];
  const fits = (object: unknown, { names, prototype = Object.prototype }: ObjectShape) =>
    hasShape(object, names, prototype);
  for (let i = 0; i < length; i++) {
    const object = objects[i] as Record<string, unknown>;
    let tag = 0;
    while (tag < shapes.length && !fits(object, shapes[tag])) tag++;
    if (tag === shapes.length) {
      const shape = tag < MAX_SHAPES ? shapeOf(object) : undefined;
      if (!shape || !fits(object, shape)) return undefined;
      for (const name of shape.names) if (!byName.has(name)) byName.set(name, new Array(length).fill(undefined));
      if (byName.size > WIDEST_STRUCT) return undefined;
      shapes.push(shape);
      fieldsByTag.push(shape.names.map((name) => byName.get(name) as unknown[]));
    }
    tags[i] = tag;
    const [{ names }, fields] = [shapes[tag], fieldsByTag[tag]];
    for (let n = 0; n < names.length; n++) fields[n][i] = object[names[n]];
  }
  // Batches with the same shapes get the same compiled loop only if those are in one order.
  const sorted = shapes.toSorted((a, b) => (shapeKey(a) < shapeKey(b) ? -1 : 1));
  const sortedTags = shapes.map((shape) => sorted.indexOf(shape));
  const names = [...new Set(sorted.flatMap((shape) => shape.names))];
  const fields = names.map((name) => byName.get(name) as unknown[]);
  return { tags: tags.map((tag) => sortedTags[tag]), shapes: sorted, names, fields };
}

function shapeOf(object: unknown): ObjectShape | undefined {
  if (typeof object !== 'object' || object === null) return undefined;
  const [prototype, names] = [Object.getPrototypeOf(object), Object.keys(object)];
  if (names.length > WIDEST_STRUCT) return undefined;
  if (prototype === Object.prototype) return { names };
  return prototype && canBeRebuilt(object) && isTree(object) ? { names, prototype } : undefined;
}

/** Instances often point back to their owners, and the columns of such a cycle would multiply at each level. */
function isTree(root: object): boolean {
  const seen = new Set([root]);
  for (const object of seen) {
    for (const part of ArrayBuffer.isView(object) ? [] : Object.values(object)) {
      if (typeof part !== 'object' || part === null) continue;
      if (seen.has(part) || seen.add(part).size > LARGEST_SEARCHED) return false;
    }
  }
  return true;
}
