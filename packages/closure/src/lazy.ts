import { createRequire } from 'node:module';
import { runInThisContext } from 'node:vm';

/** Under jest, this code and the user's run in a sandbox that has its own globals, `process` and `require`. */
export const mainGlobal: typeof globalThis = runInThisContext('globalThis');
export const isSandboxed = mainGlobal !== globalThis;

/** The loader that the user's modules went through. */
export const usersRequire = createRequire(import.meta.url);

/** Loads a library on first need. Capturing is synchronous, which rules out `import()`. */
export const load = isSandboxed
  ? mainGlobal.process.getBuiltinModule('node:module').createRequire(import.meta.url)
  : usersRequire;

export function hashOf(content: string | Uint8Array): string {
  const { createHash } = load('node:crypto') as typeof import('node:crypto');
  return createHash('sha256').update(content).digest('hex').slice(0, 24);
}
