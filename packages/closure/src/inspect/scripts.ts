import { readFileSync } from 'node:fs';
import type { Debugger } from 'node:inspector';
import { pathOf } from './call-site.ts';
import { inspectorSession, post } from './inspector.ts';

export interface Script {
  id: string;
  context: number;
  /** A path, or a name such as `node:fs`, `[eval]` or `REPL3`. */
  file: string;
  isModule: boolean;
  startLine: number;
  text?: string;
  writtenText?: string;
  sourceMapUrl?: string;
}

let scripts = new Map<string, Script>();
let newestKnown = -1;

let isEnabled = false;
let isKept = false;

function note({ params }: { params: Debugger.ScriptParsedEventDataType }, earlier: Map<string, Script>): void {
  const { scriptId: id, url, isModule = false, sourceMapURL: sourceMapUrl, startLine } = params;
  newestKnown = Math.max(newestKnown, Number(id));
  const script = { id, context: params.executionContextId, file: pathOf(url), isModule, startLine, sourceMapUrl };
  if (url) scripts.set(id, earlier.get(id) ?? script);
}

/** The debugger is slow to start and slows other code down, so it is on only for the length of a question. */
export function withDebugger<T>(ask: () => T): T {
  if (isEnabled) return ask();
  const earlier = scripts;
  inspectorSession().on('Debugger.scriptParsed', (event) => note(event, earlier));
  scripts = new Map();
  isEnabled = true;
  try {
    post('Debugger.enable');
    return ask();
  } finally {
    if (!isKept) disable();
  }
}

function disable(): void {
  isEnabled = false;
  post('Debugger.disable');
  inspectorSession().removeAllListeners('Debugger.scriptParsed');
}

/** For work that may ask many questions: once the debugger is on, it stays on until the work is done. */
export function keepingDebugger<T>(work: () => T): T {
  if (isKept) return work();
  isKept = true;
  try {
    return work();
  } finally {
    isKept = false;
    if (isEnabled) disable();
  }
}

export function listScriptsAgain(): void {
  withDebugger(() => {});
}

export function scriptOf(scriptId: string): Script | undefined {
  if (Number(scriptId) > newestKnown) listScriptsAgain();
  return scripts.get(scriptId);
}

/** The scripts that were loaded when one was last looked up. A new map means that the list was read again. */
export function knownScripts(): ReadonlyMap<string, Script> {
  return scripts;
}

export function idsOfFile(file: string | undefined): string[] {
  const find = () => [...scripts].filter(([, script]) => script.file === file).map(([id]) => id);
  return find().length > 0 ? find() : withDebugger(find);
}

/** The source that V8 compiled, which is not that of the file if a runner transformed it. */
export function textOf(scriptId: string): string | undefined {
  const script = scriptOf(scriptId);
  if (!script) return undefined;
  script.text ??= withDebugger(() =>
    scripts.has(scriptId) ? post<{ scriptSource: string }>('Debugger.getScriptSource', { scriptId }).scriptSource : '',
  );
  return script.text;
}

/** Empty if the script is not a file that can be read. */
export function textOnDisk(file: string): string {
  try {
    return readFileSync(file, 'utf8');
  } catch {
    return '';
  }
}
