import { Lru } from '@threadfold/codec';
import { isOwnFile } from '../inspect/call-site.ts';
import { callingFileOf, isOwnFunction, offsetOf } from '../inspect/calling-file.ts';
import type { Internals, Location } from '../inspect/inspector.ts';
import { packageOf } from '../inspect/paths.ts';
import { knownScripts, scriptOf, textOf } from '../inspect/scripts.ts';
import { original } from '../inspect/source-map.ts';
import type { AnyFunction } from '../values.ts';

/** Who wrote a function. In a minified bundle without a source map, that is 'unsure'. */
export interface Author {
  kind: 'user' | 'own' | 'package' | 'bundled' | 'unsure';
  /** Of the package. */
  name?: string;
}

const USER: Author = { kind: 'user' };
/** The comments that webpack and ncc, esbuild, and Rolldown put before each module. A package may hold the later ones. */
const MODULE_MARKS = [
  /^(?:;\/\/ (?:CONCATENATED MODULE: )?|\/\*\*\*\/ ")([^\s"]+)|^\/\*\*\*\/ \d+/gm,
  /^\s*\/\/ (\S+\.[cm]?[jt]sx?)$/gm,
  /^\/\/#region (\S+)$/gm,
];
const MINIFIED_LINE = 1000;
const layouts = new Lru<string, { marks: RegExpExecArray[]; isMinified: boolean }>(16);

export function authorOf(fn: AnyFunction, internals: Internals): Author {
  const { location } = internals;
  if (isOwnFunction(fn, internals)) return { kind: 'own' };
  const text = callingFileOf(fn, internals);
  if (!location || (text && !looksBundled(location.scriptId, text))) return USER;
  const script = scriptOf(location.scriptId);
  if (!script) return USER;
  if (isOwnFile(script.file)) return { kind: 'own' };
  const owner = packageOf(script.file);
  if (owner) return { kind: 'package', name: owner.name };
  if (isWebpacks(script.file)) return byPath(script.file);
  // A source map in a bundle with marks may be one that a package has left behind.
  if (layoutOf(location.scriptId, textOf(location.scriptId) ?? '').marks.length > 0) return byMarks(location);
  const { file } = original(script, { line: location.lineNumber, column: location.columnNumber });
  return file !== script.file || script.sourceMapUrl?.startsWith('data:') ? byPath(file) : byMarks(location);
}

/** For development, webpack evaluates each module as a script of its own. */
const isWebpacks = (file: string) => file.startsWith('webpack:');

export function isInBundle(fn: AnyFunction, internals: Internals): boolean {
  const { location } = internals;
  if (!location || isOwnFunction(fn, internals)) return false;
  const text = callingFileOf(fn, internals);
  return text ? looksBundled(location.scriptId, text) : isWebpacks(knownScripts().get(location.scriptId)?.file ?? '');
}

function byPath(path: string): Author {
  const name = /.*node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/]+)/.exec(path)?.[1];
  return name ? { kind: 'bundled', name } : USER;
}

function layoutOf(scriptId: string, text: string) {
  return layouts.obtain(scriptId, () => {
    const hasPackages = (marks: RegExpExecArray[]) => marks.some(([, path]) => path?.includes('node_modules') ?? true);
    const marks = MODULE_MARKS.map((mark) => [...text.matchAll(mark)]).find(hasPackages) ?? [];
    const isCode = (line: string) => line.length > MINIFIED_LINE && /\)(\{|=>)/.test(line);
    return { marks, isMinified: text.split('\n').some(isCode) };
  });
}

function looksBundled(scriptId: string, text: string): boolean {
  const { marks, isMinified } = layoutOf(scriptId, text);
  return marks.length > 0 || isMinified;
}

function byMarks({ scriptId, lineNumber, columnNumber }: Location): Author {
  const text = textOf(scriptId) ?? '';
  const { marks, isMinified } = layoutOf(scriptId, text);
  if (marks.length === 0) return isMinified ? { kind: 'unsure' } : USER;
  const offset = offsetOf(text, lineNumber, columnNumber);
  const path = marks.findLast(({ index }) => index < offset)?.[1];
  // Before the first mark are the bundler's own helpers.
  return path ? byPath(path) : { kind: 'unsure' };
}
