import { createRequire } from 'node:module';

/** Loads a library when a file first needs it. Readers are synchronous, so `import()` will not do. */
export function load<T>(name: string): T {
  return createRequire(import.meta.url)(name);
}
