import { provide } from '../handles.ts';
import type { Origin } from './origins.ts';

/** Istanbul starts each statement with a call such as `cov_1x2y3z().s[4]++`. A worker's counts would be lost anyway. */
export const COVERAGE_COUNTER = /^cov_[a-z0-9]{6,}$/;
export const ignoreCoverage: Origin = { from: 'provided', name: 'ignoreCoverage', path: [] };

provide('ignoreCoverage', () => ({ s: {}, f: {}, b: new Proxy({}, { get: () => ({}) }) }));
