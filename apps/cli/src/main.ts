#!/usr/bin/env node
import { HOOKS_QUERY } from './loader/hooks.ts';

// Node 20 runs module hooks on a thread of their own, which loads this same file for these two exports.
export { load, resolve } from './loader/hooks.ts';

if (!import.meta.url.endsWith(HOOKS_QUERY)) import('./program.ts').then(({ run }) => run(import.meta.url));
