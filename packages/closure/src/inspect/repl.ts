import { runInThisContext } from 'node:vm';
import { load, mainGlobal } from '../lazy.ts';

/** What `threadfold shell` publishes of itself. */
interface Shell {
  inputs: string[];
  variables: Record<string, unknown>;
}

const shell = (): Shell | undefined => Reflect.get(globalThis, Symbol.for('threadfold.shell'));

export const isInShell = () => shell() !== undefined;

/** What has been typed so far. V8 keeps no script of an input that made no function. */
export function typedInputs(): string[] {
  const isLoaded = (Reflect.get(mainGlobal.process, 'moduleLoadList') as string[] | undefined)?.includes(
    'NativeModule repl',
  );
  return shell()?.inputs ?? (isLoaded ? (load('node:repl').repl?.lines ?? []) : []);
}

/** A variable that an earlier input has declared. */
export function typedVariable(name: string): unknown {
  try {
    return shell() ? shell()?.variables[name] : runInThisContext(name);
  } catch {
    return undefined;
  }
}
