import { readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import type { TraceMap } from '@jridgewell/trace-mapping';
import { load } from '../lazy.ts';
import { type CallSite, pathOf } from './call-site.ts';
import type { Script } from './scripts.ts';

/** A place in compiled code, counted from 0. */
export interface Position {
  line: number;
  column: number;
}

const maps = new WeakMap<Script, TraceMap | undefined>();
const mapping = () => load('@jridgewell/trace-mapping') as typeof import('@jridgewell/trace-mapping');

function readMap({ file, sourceMapUrl }: Script): TraceMap | undefined {
  if (!sourceMapUrl) return undefined;
  try {
    const base = pathToFileURL(file);
    const inline = /^data:[^,]*base64,(.*)$/.exec(sourceMapUrl);
    const url = inline ? base : new URL(sourceMapUrl, base);
    const json = inline ? Buffer.from(inline[1], 'base64') : readFileSync(url);
    return new (mapping().TraceMap)(json.toString(), url.href);
  } catch {
    // Without its map, the compiled file is still a true place.
    return undefined;
  }
}

export function original(script: Script, { line, column }: Position): CallSite {
  if (!maps.has(script)) maps.set(script, readMap(script));
  const map = maps.get(script);
  const found = map && mapping().originalPositionFor(map, { line: line + 1, column });
  if (!found?.source) return { file: script.file, line: line + 1, column: column + 1 };
  return { file: pathOf(found.source), line: found.line, column: found.column + 1 };
}
