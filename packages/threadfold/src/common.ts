// Both entries in one CommonJS file, so that they share their state.
export * as index from './index.ts';
export * as testing from './testing.ts';
