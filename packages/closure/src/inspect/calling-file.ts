import { Lru } from '@threadfold/codec';
import { type AnyFunction, sourceOf } from '../values.ts';
import { isUsers, pathOf, rawFrames } from './call-site.ts';
import type { Internals } from './inspector.ts';
import { packageOf } from './paths.ts';
import { textOnDisk } from './scripts.ts';

const texts = new Lru<string, string>(64);
const lineStarts = new Lru<string, number[]>(16);
const matches = new Lru<string, string>(256);

/**
 * The text of the user's file that is calling, if the function was written in it. Most functions are, and finding the
 * source at the very position that V8 reports saves starting the debugger only to learn the name of a file.
 */
export function callingFileOf(fn: AnyFunction, { location }: Internals): string | undefined {
  if (!location) return undefined;
  const known = matches.get(location.scriptId);
  if (known) return known;
  const files = rawFrames(48).map((frame) => frame.getFileName() ?? 'node:');
  const file = pathOf(files.find(isUsers) ?? '');
  if (packageOf(file)) return undefined;
  const text = texts.obtain(file, () => textOnDisk(file));
  const offset = offsetOf(text, location.lineNumber, location.columnNumber);
  const source = sourceOf(fn);
  const start = text.lastIndexOf(source, offset);
  return start >= 0 && offset < start + source.length ? matches.set(location.scriptId, text) : undefined;
}

/** Lines and columns count from 0. */
export function offsetOf(text: string, line: number, column: number): number {
  const starts = lineStarts.obtain(text, () => [0, ...Array.from(text.matchAll(/\n/g), ({ index }) => index + 1)]);
  return line < starts.length ? starts[line] + column : text.length;
}

/** Functions of threadfold's that travel by value, as those of the ready aggregators do. */
export const ownFunctions = new WeakSet<object>();
const ownScripts = new Set<string | undefined>();

/** Whether it is known, without starting the debugger, to be one of those or written beside one. */
export function isOwnFunction(fn: AnyFunction, { location }: Internals): boolean {
  if (location && ownFunctions.has(fn)) ownScripts.add(location.scriptId);
  return ownScripts.has(location?.scriptId);
}
