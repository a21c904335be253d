import type { Column } from './column.ts';

/** Where a growing column keeps values of one typed form. */
export interface Store {
  takes(source: Column): boolean;
  /** Puts the picked values after the first `length`. False, with those unchanged, if one of them does not fit. */
  appendPicked(length: number, source: Column, positions: Int32Array, start: number, end: number): boolean;
  view(length: number): Column;
  /** Forgets the values, and keeps their memory. Earlier views stay valid until more is added. */
  clear(): void;
  readonly bytes: number;
}

/** A growing column of any form, for the parts of a store. */
export interface Builder {
  readonly length: number;
  readonly bytes: number;
  append(source: Column, count: number): void;
  appendPicked(source: Column, positions: Int32Array, start: number, end: number): void;
  view(): Column;
  clear(deeply: boolean): void;
}
