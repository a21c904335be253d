import { load } from '../packing/load.ts';

/** Loading is synchronous, because `fromArrow` takes its snapshot of the bytes as soon as it is called. */
export const loadArrow = (): typeof import('./operations.ts') => load('threadfold-arrow');
