import type { SchemaElement, SchemaTree } from 'hyparquet';
import { corruptFile } from '../storage/errors.ts';
import type { Kind } from '../table/kinds.ts';

/** A column's type, and where hyparquet's values have its parts. */
export type Stored =
  | { type: 'leaf'; element: SchemaElement }
  /** With `within`, the items are in that property of an object. */
  | { type: 'list'; item: Stored; within?: string }
  /** A list of objects, in the property `within`, that each have a key and a value. */
  | { type: 'map'; within: string; key: [string, Stored]; value: [string, Stored] }
  | { type: 'struct'; fields: [string, Stored][]; elements: SchemaElement[] }
  | { type: 'variant' };

export const isMarked = ({ converted_type, logical_type }: SchemaElement, mark: string) =>
  converted_type === mark || logical_type?.type === mark;

export function decimalOf(element: SchemaElement): { precision: number; scale: number } | undefined {
  if (element.logical_type?.type === 'DECIMAL') return element.logical_type;
  return element.converted_type === 'DECIMAL'
    ? { precision: element.precision ?? Infinity, scale: element.scale ?? 0 }
    : undefined;
}

/** Undefined unless the element is a timestamp. */
export function timestampUnitOf({ type, converted_type: converted, logical_type: logical }: SchemaElement) {
  if (type === 'INT96') return converted || logical ? undefined : 'INT96';
  const unit = /^TIMESTAMP_(MILLIS|MICROS)$/.exec(converted ?? '')?.[1] as 'MILLIS' | 'MICROS' | undefined;
  return unit ?? (!converted && logical?.type === 'TIMESTAMP' ? logical.unit : undefined);
}

/** Makes the function that gives the index of a table's field among a group's elements, or -1. See `StoredAs`. */
export function fieldFinder(elements: SchemaElement[], path: string): (stored: string | number) => number {
  // A table's names are unique whatever their case, and Spark matches those of files in any case too.
  const byName = new Map(elements.map(({ name }, n) => [name.toLowerCase(), n]));
  const byId = new Map(elements.flatMap(({ field_id }, n) => (field_id === undefined ? [] : [[field_id, n]])));
  return (stored) => {
    if (typeof stored === 'string') return byName.get(stored.toLowerCase()) ?? -1;
    if (byId.size === 0) throw corruptFile(path, 'has no field ids, by which its table finds the columns');
    return byId.get(stored) ?? -1;
  };
}

const onlyRepeatedOf = ({ children }: SchemaTree) =>
  children.length === 1 && children[0].element.repetition_type === 'REPEATED' ? children[0] : undefined;
const isMap = ({ element }: SchemaTree) => isMarked(element, 'MAP') || element.converted_type === 'MAP_KEY_VALUE';

export function storedOf(tree: SchemaTree): Stored {
  const single = singleOf(tree);
  return tree.element.repetition_type === 'REPEATED' ? { type: 'list', item: single } : single;
}

function singleOf(tree: SchemaTree): Stored {
  const { element, children } = tree;
  if (children.length === 0) return { type: 'leaf', element };
  if (isMarked(element, 'VARIANT')) return { type: 'variant' };
  const fieldsOf = (group: SchemaTree) =>
    group.children.map((child): [string, Stored] => [child.element.name, storedOf(child)]);
  const repeated = onlyRepeatedOf(tree);
  if (!repeated || !(isMap(tree) || isMarked(element, 'LIST')))
    return { type: 'struct', fields: fieldsOf(tree), elements: children.map((child) => child.element) };
  const [within, inner] = [repeated.element.name, fieldsOf(repeated)];
  if (isMap(tree) && inner.length === 2) return { type: 'map', within, key: inner[0], value: inner[1] };
  const item = inner.length === 1 ? inner[0][1] : singleOf(repeated);
  return { type: 'list', item, ...(inner.length > 1 && { within }) };
}

/** The schema without the marks whose conversion by hyparquet loses digits or entries. */
export function bareSchemaOf(tree: SchemaTree, isLossless = false, isInVariant = false): SchemaElement[] {
  const { element, children } = tree;
  const isVariant = isInVariant || isMarked(element, 'VARIANT');
  const isList = onlyRepeatedOf(tree) && children[0].children.length < 2 && (isMap(tree) || isMarked(element, 'LIST'));
  const isBared = isList || isMap(tree) || decimalOf(element) || isMarked(element, 'JSON');
  // hyparquet would turn even an unmarked INT96 into a Date, so timestamps get the mark of a plain integer.
  if (isLossless && !isVariant && timestampUnitOf(element))
    return [{ ...element, logical_type: undefined, converted_type: 'INT_64' }];
  const own: SchemaElement =
    isBared && !isVariant
      ? { ...element, logical_type: undefined, converted_type: isList ? 'LIST' : undefined }
      : element;
  return [own, ...children.flatMap((child) => bareSchemaOf(child, isLossless, isVariant))];
}

export function kindOf(stored: Stored, isAllNull: (element: SchemaElement) => boolean = () => false): Kind {
  const of = (part: Stored) => kindOf(part, isAllNull);
  switch (stored.type) {
    case 'list':
      return { item: of(stored.item) };
    case 'map':
      return { value: of(stored.value[1]) };
    case 'struct':
      return { fields: new Map(stored.fields.map(([name, field]) => [name, of(field)])) };
    case 'variant':
      return 'other';
    case 'leaf':
      return isAllNull(stored.element) ? undefined : kindOfLeaf(stored.element);
  }
}

function kindOfLeaf(element: SchemaElement): Kind {
  const has = (...marks: string[]) => marks.some((mark) => isMarked(element, mark));
  const decimal = decimalOf(element);
  if (decimal) return { scale: decimal.scale };
  if (element.type === 'INT96' || has('DATE', 'TIMESTAMP', 'TIMESTAMP_MILLIS', 'TIMESTAMP_MICROS')) return 'date';
  if (has('UTF8', 'STRING', 'UUID')) return 'string';
  if (has('JSON', 'GEOMETRY', 'GEOGRAPHY')) return 'other';
  if (has('FLOAT16')) return 'number';
  const kinds = { INT32: 'int32', INT64: 'int64', FLOAT: 'number', DOUBLE: 'number', BOOLEAN: 'boolean' } as const;
  return kinds[element.type as keyof typeof kinds] ?? 'bytes';
}
