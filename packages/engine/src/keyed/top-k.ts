// Top-k: a sort followed by a limit. It buffers candidates in the external sorter, and whenever they are twice the limit
// it keeps only the best `limit`. The key of the last of those is the threshold that later rows must beat to be copied.
// Later rows lose ties, as in a stable sort. If the candidates do not fit in memory, the sorter spills as usual.

import { type Batch, type Column, hasOrder, isTyped, sliceColumn } from '@threadfold/codec';
import type { Operator } from '../flow.ts';
import { asPairs } from '../pairs.ts';
import type { Directions, Origin } from '../plan.ts';
import type { TaskScope } from '../task/scope.ts';
import { ExternalSorter } from './sort.ts';
import { rowsBefore } from './threshold.ts';

/** Sorting has a fixed cost, so a tiny limit still gathers this many candidates first. */
const MIN_CANDIDATES = 64;

export interface TopKOptions {
  limit: number;
  ascending: Directions;
  origin: Origin;
  /**
   * Called on a key that has no order, or has a part without one, such as `[1, {}]`. A full sort fails only if it has to
   * compare such a part, and the row that it would be compared with may have been dropped by now.
   */
  onUnordered(): never;
}

/** Outputs the first `limit` pairs of a stable sort by key, in sorted order. */
export function topK({ limit, ascending, origin, onUnordered }: TopKOptions, scope: TaskScope): Operator {
  const sorter = new ExternalSorter(ascending, scope);
  // The threshold is the key of a kept row, so even a limit of 0 keeps one.
  const kept = Math.max(1, limit);
  let threshold: { key: unknown } | undefined;
  return {
    push(batch) {
      const pairs = asPairs(batch, origin);
      if (!allHaveOrder(pairs.keys, pairs.length)) onUnordered();
      const rows = threshold && rowsBefore(pairs.keys, pairs.length, threshold.key, ascending);
      if (rows?.length === 0) return undefined;
      sorter.append(pairs, rows);
      if (sorter.buffered >= Math.max(2 * kept, MIN_CANDIDATES)) threshold = { key: sorter.truncate(kept) };
      sorter.spillIfFull();
      return undefined;
    },
    end: () => firstRows(sorter.sorted(), limit),
  };
}

function* firstRows(batches: Iterable<Batch>, limit: number): Iterable<Batch> {
  let wanted = limit;
  for (const batch of batches) {
    if (wanted > 0) yield batch.length > wanted ? { ...batch, length: wanted } : batch;
    wanted -= batch.length;
    if (wanted <= 0) return;
  }
}

/** For a typed column this follows from the types, without reading any row. */
function allHaveOrder(column: Column, length: number): boolean {
  if (ArrayBuffer.isView(column)) return true;
  if (!isTyped(column)) {
    for (let row = 0; row < length; row++) if (!hasOrder(column[row])) return false;
    return true;
  }
  switch (column.type) {
    case 'nullable':
      return allHaveOrder(column.inner, length);
    case 'list': {
      const [start, end] = [column.bounds[0], column.bounds[length]];
      return allHaveOrder(sliceColumn(column.items, start, end), end - start);
    }
    case 'parts':
      return length === 0 || (!column.names && column.parts.every((part) => allHaveOrder(part, length)));
    default:
      return !('inner' in column);
  }
}
