export const COMMANDS = ['.exit', '.help'];

const NAME = /^[A-Za-z_$][\w$]*$/;

/** A completer for readline. It calls no function, so after a call it assumes the most likely result: an RDD. */
export function complete(line: string, variables: object, rdd: object): [matches: string[], typed: string] {
  const [, afterCall, path, typed] = /(\)\.|^\s*\.)?((?:[\w$]+\??\.)*)([\w$]*)$/.exec(line) as string[];
  let names: string[];
  if (afterCall)
    names = path ? [] : [...membersOf(rdd), ...(afterCall === '.' ? COMMANDS.map((name) => name.slice(1)) : [])];
  else if (path) names = membersOf(valueAt(path.split(/\??\./).slice(0, -1), variables));
  else names = [...Object.keys(variables), ...membersOf(globalThis), 'await', 'const', 'import'];
  return [[...new Set(names)].filter((name) => name.startsWith(typed) && NAME.test(name)).sort(), typed];
}

function valueAt(keys: string[], variables: object): unknown {
  try {
    return keys.reduce((owner, key) => Reflect.get(Object(owner), key), keys[0] in variables ? variables : globalThis);
  } catch {
    return undefined;
  }
}

function membersOf(value: unknown): string[] {
  if (value === undefined || value === null || value === Object.prototype) return [];
  // Listing the indexes of a large array would take long, and none of them is a name.
  const isIndexed = typeof value === 'string' || Array.isArray(value) || ArrayBuffer.isView(value);
  const own = isIndexed && (value as unknown[]).length > 0 ? ['length'] : Object.getOwnPropertyNames(value);
  return [...own.filter((name) => name !== 'constructor'), ...membersOf(Object.getPrototypeOf(value))];
}
