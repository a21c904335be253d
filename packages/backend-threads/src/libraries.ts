import { createRequire } from 'node:module';

// Loaded on first use. Workers never need Piscina's pool, and need Comlink only when a task calls the driver.
const require = createRequire(import.meta.url);

export const comlink = (): typeof import('comlink') => require('comlink');
export const piscina = (): typeof import('piscina') => require('piscina');
