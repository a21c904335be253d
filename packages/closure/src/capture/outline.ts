import type { Ref } from '../format.ts';
import type { Walker } from './walker.ts';

/** What is certain of a captured value wherever it is revived, for reading its code on the driver. */
export interface Outline {
  /** Set for a function. */
  source?: string;
  /** A function's outer variables, or the properties of an object that no captured code can change. */
  parts: Map<string, Outline>;
  constant?: string | number;
}

const WIDEST = 256;

export function outlineOf(root: Ref, walker: Walker, known = new Map<Ref, Outline>()): Outline {
  if (typeof root === 'string' || typeof root === 'number') return { parts: new Map(), constant: root };
  let outline = known.get(root);
  if (outline) return outline;
  const node = walker.nodeOf(root);
  outline = { source: walker.sources.get(root), parts: new Map() };
  known.set(root, outline);
  const parts =
    node?.kind === 'function'
      ? node.names.map((name, n) => [name, node.variables[n]] as const)
      : settledProperties(root, walker);
  for (const [name, ref] of parts) outline.parts.set(name, outlineOf(ref, walker, known));
  return outline;
}

/** An object keeps its properties if just one variable holds it, which only reads them, and no method has `this`. */
function settledProperties(ref: Ref, walker: Walker): [string, Ref][] {
  if (!walker.onlyRead.has(ref) || walker.metAgain.has(ref) || walker.nodeOf(ref)) return [];
  const entries = Object.entries(ref as object);
  const mayUseThis = ([, member]: [string, Ref]) =>
    walker.nodeOf(member) !== undefined && /\bthis\b/.test(walker.sources.get(member) ?? 'this');
  const hasAccessors = walker.image.properties.some(({ on }) => on === ref);
  return entries.length > WIDEST || hasAccessors || entries.some(mayUseThis) ? [] : entries;
}
