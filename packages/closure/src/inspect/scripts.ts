import { readFileSync } from 'node:fs';
import type { Debugger } from 'node:inspector';
import { pathOf } from './call-site.ts';
import { inspectorSession, post } from './inspector.ts';

export interface Script {
  /** A path, or a name such as `node:fs`, `[eval]` or `REPL3`. */
  file: string;
  isModule: boolean;
  startLine: number;
  text?: string;
  sourceMapUrl?: string;
}

let scripts = new Map<string, Script>();
let newestKnown = -1;

/** The debugger is slow to start and slows other code down, so it is on only for the length of a question. */
function withDebugger<T>(ask: () => T): T {
  const found = new Map<string, Script>();
  const note = ({ params }: { params: Debugger.ScriptParsedEventDataType }) => {
    newestKnown = Math.max(newestKnown, Number(params.scriptId));
    if (!params.url) return;
    const { isModule = false, sourceMapURL, startLine } = params;
    const script = { file: pathOf(params.url), isModule, startLine, sourceMapUrl: sourceMapURL };
    found.set(params.scriptId, scripts.get(params.scriptId) ?? script);
  };
  const session = inspectorSession().on('Debugger.scriptParsed', note);
  try {
    post('Debugger.enable');
    scripts = found;
    return ask();
  } finally {
    post('Debugger.disable');
    session.off('Debugger.scriptParsed', note);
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
