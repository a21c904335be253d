import { bytesOf, type ClassDirectory, classify, isConstant, timeOf, viewTypeOf } from './kinds.ts';

/** A text that two keys share exactly if `keysEqual` holds for them. It is well-formed, and has no control characters. */
export function keyText(key: unknown, classes: ClassDirectory, depth = 0): string {
  if (typeof key === 'string') return JSON.stringify(key);
  if (typeof key === 'bigint') return `${key}n`;
  if (typeof key === 'function' || typeof key === 'symbol') return constantText(key, classes);
  if (typeof key !== 'object' || key === null) return String(key);
  const { kind, custom } = classify(key);
  if (custom && depth > 0 && isConstant(key)) return constantText(key, classes);
  const textsOf = (items: Iterable<unknown>) => Array.from(items, (item) => keyText(item, classes, depth + 1));
  const content = () => {
    if (kind === 'array') return textsOf(key as unknown[]);
    if (kind === 'object') return textsOf(Object.entries(key)).sort();
    if (kind === 'map' || kind === 'set') return textsOf(key as Iterable<unknown>).sort();
    if (kind === 'date') return timeOf(key);
    if (kind !== 'view' && kind !== 'buffer') return JSON.stringify(String(key));
    return [viewTypeOf(key as ArrayBufferView), Buffer.from(bytesOf(key as ArrayBufferView)).toString('base64')];
  };
  return `${custom ? JSON.stringify(classes.idOf(Object.getPrototypeOf(key))) : ''}${kind === 'array' ? '' : kind}[${content()}]`;
}

const constantText = (constant: unknown, classes: ClassDirectory) =>
  `constant${JSON.stringify(classes.idOf(constant as object))}`;
