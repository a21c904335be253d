// Whole programs on the user's own records and code. Each file of this folder exports one program in two forms:
//
// - `job` is the program as a Spark user would first write it. It must never be tuned.
// - `loop` is the same algorithm on one thread, with care: plain loops, Maps and typed arrays, and no needless objects.
//   Where the job's work is in a helper or a class of the user's, the loop uses the same one.
//
// Both give a few numbers that depend on the whole result. A program without a `loop` is measured beside DuckDB.
import type { Context } from 'threadfold';

export const BESIDE_LOOP = [
  'k-means',
  'logistic-regression',
  'page-rank',
  'connected-components',
  'als',
  'tf-idf',
  'item-similarity',
  'sessions',
  'clean-up',
  'inverted-index',
  'naive-bayes',
  'timelines',
  'order-totals',
];
export const BESIDE_DUCKDB = ['latest-events', 'reshape-events'];
export const APPLICATIONS = [...BESIDE_LOOP, ...BESIDE_DUCKDB];

export type Files = Record<'points' | 'edges' | 'ratings' | 'documents' | 'events' | 'orders', string>;
export type Job = (sc: Context, files: Files) => Promise<number[]>;
export type Loop = (files: Files) => Promise<number[]>;

export interface Point {
  label: 0 | 1;
  features: number[];
}

export interface Document {
  id: number;
  topic: string;
  text: string;
}

export interface Event {
  id: number;
  time: string;
  type: string;
  user: { id: number; country: string };
  device: { os: string; mobile: boolean };
  page: { path: string; referrer: string | null };
  tags: string[];
  amount: number;
}

export const DIMENSIONS = 10;
export const EDGE_COLUMNS = { from: 'number', to: 'number' } as const;
export const RATING_COLUMNS = { user: 'number', item: 'number', rating: 'number' } as const;

/** The number of results, and the sum of each one's weight. The weights must be positive, so that rounding stays relative. */
export function digest<T>(results: Iterable<T>, weightOf: (result: T) => number): number[] {
  let [count, total] = [0, 0];
  for (const result of results) {
    count++;
    total += weightOf(result);
  }
  return [count, total];
}
