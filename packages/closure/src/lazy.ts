import { createRequire } from 'node:module';

/** Loads a library on first need. Capturing is synchronous, which rules out `import()`. */
export const load = createRequire(import.meta.url);

export function hashOf(content: string | Uint8Array): string {
  const { createHash } = load('node:crypto') as typeof import('node:crypto');
  return createHash('sha256').update(content).digest('hex').slice(0, 24);
}
