// Shares the rest of a scan with idle workers (see offer.ts). This evens out partitions of unequal cost, as when a filter
// prunes all row groups of a sorted file but those of one partition.
//
// The partition is read in one go for as long as no worker is idle. A reader that could stop, as between two row groups,
// asks first. Once it has been told to stop, the rest is read split by split.
import type { Batch, Batches, ScanContext } from '@threadfold/codec';
import type { WorkStealing } from '../../backend.ts';
import { isSync } from '../../flow.ts';
import type { ElementStep, Scan } from '../../plan.ts';
import type { TaskScope } from '../scope.ts';
import { OfferedSplits, splitCountFor } from './offer.ts';

type OpenScan = (scan: Scan, shouldStop?: ScanContext['shouldStop']) => Batches;

/** The batches from helpers that are on their way to the operator whose steps they have already been through. */
const computedBatches = new WeakSet<Batch>();

/** Whether a helper has already applied the element steps that follow the scan. It is true only once for a batch. */
export const takeComputedMark = (batch: Batch) => computedBatches.delete(batch);

function* marked(batches: Iterable<Batch>): Iterable<Batch> {
  for (const batch of batches) {
    computedBatches.add(batch);
    yield batch;
  }
}

/** The scan's batches. `steps` are the element steps that follow it, whose operator must call `takeComputedMark`. */
export function withScanSplits(scan: Scan, open: OpenScan, steps: ElementStep[], scope: TaskScope): Batches {
  let rest: Scan[] = [];
  let previous: { bytes: number; time: number } | undefined;
  const head = open(scan, ({ bytes, cut }) => {
    const [before, time] = [previous, performance.now()];
    previous = { bytes, time };
    if (!before || before.bytes <= bytes) return false;
    // The reader's last unit, such as a row group, stands for the remaining ones.
    const units = Math.round(bytes / (before.bytes - bytes));
    const count = Math.min(units, splitCountFor(units * (time - before.time), scope.stealing as WorkStealing));
    if (count < 2) return false;
    rest = cut(count).map((split) => ({ ...scan, split }));
    return true;
  });

  // A check for pairs has no loop of its own, and may be repeated.
  const mark = steps.every(({ kind }) => kind === 'pairs') ? (batches: Iterable<Batch>) => batches : marked;

  function* parts(): Iterable<Batches> {
    yield head;
    if (rest.length === 0) return;
    const offer = new OfferedSplits(rest, steps, scope);
    for (const [n, split] of rest.entries()) {
      const stolen = offer.take(n);
      if (stolen) scope.countRead(stolen.recordsRead);
      yield stolen ? mark(stolen.batches) : open(split);
    }
    offer.withdraw();
  }
  function* flattenSync() {
    for (const part of parts()) yield* part as Iterable<Batch>;
  }
  async function* flattenAsync() {
    for (const part of parts()) yield* part;
  }
  return isSync(head) ? flattenSync() : flattenAsync();
}
