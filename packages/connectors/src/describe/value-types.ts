// Records the types that the values of a column have had, down through arrays and objects, and prints them as TypeScript.

export interface SeenTypes {
  /** The TypeScript names of those that have no parts, such as `string`, `null` or `Date`. */
  names: Set<string>;
  items?: SeenTypes;
  objects?: { count: number; fields: Map<string, { count: number; types: SeenTypes }> };
  /** Takes the place of `objects.fields` once there are so many keys that they must be data. */
  entries?: SeenTypes;
}

const MOST_FIELDS = 64;
const DEEPEST = 8;
const IDENTIFIER = /^[A-Za-z_$][\w$]*$/;

export const noTypes = (): SeenTypes => ({ names: new Set() });
const tagOf = (value: unknown) => Object.prototype.toString.call(value).slice('[object '.length, -1);
export const isKeyed = (value: unknown): value is Record<string, unknown> => tagOf(value) === 'Object';

export function addType(seen: SeenTypes, value: unknown, depth = 0): void {
  if (typeof value !== 'object' || value === null) seen.names.add(value === null ? 'null' : typeof value);
  else if (depth === DEEPEST) seen.names.add('unknown');
  else if (Array.isArray(value)) {
    seen.items ??= noTypes();
    for (const item of value) addType(seen.items, item, depth + 1);
  } else if (isKeyed(value)) {
    seen.objects ??= { count: 0, fields: new Map() };
    seen.objects.count++;
    for (const name of Object.keys(value)) addType(typesOfField(seen, name, 1), value[name], depth + 1);
  } else {
    const tag = tagOf(value);
    seen.names.add(
      { Map: 'Map<unknown, unknown>', Set: 'Set<unknown>' }[tag] ?? (IDENTIFIER.test(tag) ? tag : 'object'),
    );
  }
}

/** Notes that so many more objects have this property. */
function typesOfField(seen: SeenTypes, name: string, count: number): SeenTypes {
  const { fields } = seen.objects as NonNullable<SeenTypes['objects']>;
  if (seen.entries || (fields.size === MOST_FIELDS && !fields.has(name))) return entriesOf(seen);
  const field = fields.get(name) ?? { count: 0, types: noTypes() };
  fields.set(name, field);
  field.count += count;
  return field.types;
}

function entriesOf(seen: SeenTypes): SeenTypes {
  seen.entries ??= noTypes();
  for (const { types } of seen.objects?.fields.values() ?? []) mergeTypes(seen.entries, types);
  seen.objects?.fields.clear();
  return seen.entries;
}

/** Changes `a`. */
export function mergeTypes(a: SeenTypes, b: SeenTypes): void {
  for (const name of b.names) a.names.add(name);
  if (b.items) {
    a.items ??= noTypes();
    mergeTypes(a.items, b.items);
  }
  if (!b.objects) return;
  a.objects ??= { count: 0, fields: new Map() };
  a.objects.count += b.objects.count;
  if (b.entries) mergeTypes(entriesOf(a), b.entries);
  for (const [name, { count, types }] of b.objects.fields) mergeTypes(typesOfField(a, name, count), types);
}

export function typeScriptOf({ names, items, objects, entries }: SeenTypes): string {
  if (names.has('unknown')) return 'unknown';
  const isAbsent = (name: string) => name === 'null' || name === 'undefined';
  const options = [...names].filter((name) => !isAbsent(name)).sort();
  if (items) options.push(arrayOf(typeScriptOf(items)));
  if (entries) options.push(`Record<string, ${typeScriptOf(entries)}>`);
  else if (objects) {
    const members = [...objects.fields].map(
      ([name, { count, types }]) =>
        `${IDENTIFIER.test(name) ? name : JSON.stringify(name)}${count < objects.count ? '?' : ''}: ${typeScriptOf(types)}`,
    );
    options.push(members.length > 0 ? `{ ${members.join('; ')} }` : 'object');
  }
  return [...options, ...[...names].filter(isAbsent).sort()].join(' | ') || 'unknown';
}

const arrayOf = (item: string) => (item.includes(' | ') ? `Array<${item}>` : `${item}[]`);
