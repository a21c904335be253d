const DEEPEST = 4;

/** Whether two values differ in nothing but their numbers, so that a reducer of one's key would take the other too. */
export function sameShape(a: unknown, b: unknown, depth = 0): boolean {
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null)
    return a === b || (typeof a === typeof b && (typeof a === 'number' || typeof a === 'bigint'));
  const names = Object.keys(a);
  return (
    depth < DEEPEST &&
    // A Map, a Set or a date has no properties to go by.
    names.length > 0 &&
    names.length === Object.keys(b).length &&
    Object.getPrototypeOf(a) === Object.getPrototypeOf(b) &&
    names.every((name) => sameShape(Reflect.get(a, name), Reflect.get(b, name), depth + 1))
  );
}
