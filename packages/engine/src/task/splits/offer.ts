// Work stealing. A partition always belongs to one task, its owner. While workers are idle, the owner cuts the input that
// it has not read yet into splits, and offers them to the backend:
//
//   owner ->  [0] [1] [2] [3] [4] [5]  <- idle workers
//
// An idle worker runs a helper task, which reads one split and applies the owner's next per-record steps, such as
// map and filter, to it. The owner goes through the splits in order. It computes those that no helper has claimed, and
// uses the helpers' records for the others. Its reducer and its sink therefore get the same records in the same order.
//
// A helper that fails for any reason is ignored, and the owner computes that split itself. Only owners report errors.
import type { Batch } from '@threadfold/codec';
import type { SplitOffer, TaskOutput, WorkStealing } from '../../backend.ts';
import type { ElementStep, Source, Task } from '../../plan.ts';
import { addNotices } from '../notices.ts';
import type { TaskScope } from '../scope.ts';

/** A helper task has a fixed cost of a millisecond or two, so a split should take several times as long. */
const SHORTEST_SPLIT_MS = 10;
/** This caps how long another job's task waits for a worker that is helping. */
const LONGEST_SPLIT_MS = 250;
/** With fewer splits, the owner would often wait long for the last one. */
const SPLITS_PER_WORKER = 8;
/** The share of the owner's memory that helpers' records may take while they wait for their turn. */
const RESULT_SHARE = 1 / 4;

/** Into how many splits to cut work that would take this long. A result below 2 means that it should not be offered. */
export function splitCountFor(milliseconds: number, stealing: WorkStealing): number {
  const idle = stealing.idleWorkers();
  if (idle === 0 || milliseconds < 3 * SHORTEST_SPLIT_MS) return 0;
  const wanted = Math.max(SPLITS_PER_WORKER * (idle + 1), milliseconds / LONGEST_SPLIT_MS);
  return Math.floor(Math.min(wanted, milliseconds / SHORTEST_SPLIT_MS));
}

export class OfferedSplits {
  readonly #offer: SplitOffer;
  /** Set once a helper has failed, which the next ones would probably do too. */
  hasFailed = false;

  constructor(
    sources: Source[],
    steps: ElementStep[],
    private readonly scope: TaskScope,
  ) {
    const { partition, classes, initHooks, compileAfter } = scope.task;
    const maxBytes = RESULT_SHARE * scope.memory.limit;
    const sink = { kind: 'collect', maxBytes, origin: { operator: 'split', site: undefined } } as const;
    const common = { partition, sink, reads: [], classes, initHooks, compileAfter, isRegrouped: false };
    const tasks = sources.map((source): Task => ({ ...common, pipeline: { source, steps } }));
    this.#offer = (scope.stealing as WorkStealing).offer(tasks, maxBytes);
    scope.onEnd(() => this.withdraw());
  }

  /** Waits for a helper that has claimed the split. The result is undefined if the owner has to compute the split. */
  take(split: number): { batches: Iterable<Batch>; recordsRead: number } | undefined {
    const outcome = this.#offer.take(split);
    if (outcome === 'unclaimed') return undefined;
    if (outcome === 'failed') {
      this.hasFailed = true;
      return undefined;
    }
    const { metrics, notices } = this.scope;
    metrics.cpuMs += outcome.metrics.cpuMs;
    metrics.compiledRecords += outcome.metrics.compiledRecords;
    metrics.stolenSplits++;
    addNotices(notices, outcome.notices);
    return { batches: this.#decoded(outcome), recordsRead: outcome.metrics.recordsRead };
  }

  withdraw(): void {
    this.#offer.withdraw();
  }

  *#decoded({ blocks }: TaskOutput): Iterable<Batch> {
    for (const block of blocks) yield this.scope.codec.decode(block);
  }
}
