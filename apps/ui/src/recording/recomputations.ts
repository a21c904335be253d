import type { Operator } from '../report.ts';
import type { StageLog } from './stage-log.ts';

const MOST_RDDS = 5000;
/** Few records are worth caching too, if they take this long. */
const ENOUGH_MS = 1000;
/** Making these again costs no more than reading a cache. */
const FREE = new Set(['parallelize', 'range', 'emptyRDD', 'union']);

interface History {
  times: number;
  first: number;
  last: number;
  /** The dataset that the last stage to compute it wrote. */
  wrote: number | undefined;
}

/** Notices RDDs that more than one stage computes. */
export class Recomputations {
  /** By RDD, least recently computed first. */
  readonly #histories = new Map<number, History>();

  /** Of the RDDs that this stage computed again, the one furthest from the source, which is the one to cache. */
  note(log: StageLog, enoughRecords: number): { operator: Operator; times: number } | undefined {
    const { stage, partitions } = log;
    const wrote = stage.writes?.id;
    let repeat: { operator: Operator; times: number } | undefined;
    for (const operator of stage.operators) {
      const history = this.#histories.get(operator.rddId);
      // An iterator computes each partition in a stage of its own, and lost blocks are simply written again.
      const again =
        history !== undefined &&
        partitions.first <= history.last &&
        history.first <= partitions.last &&
        (wrote === undefined || wrote !== history.wrote);
      const times = (history?.times ?? 1) + Number(again);
      const first = Math.min(partitions.first, again ? Infinity : (history?.first ?? Infinity));
      const last = Math.max(partitions.last, again ? -Infinity : (history?.last ?? -Infinity));
      this.#histories.delete(operator.rddId);
      this.#histories.set(operator.rddId, { times, first, last, wrote });
      if (again && !FREE.has(operator.operator)) repeat = { operator, times };
    }
    for (const id of this.#histories.keys()) {
      if (this.#histories.size <= MOST_RDDS) break;
      this.#histories.delete(id);
    }
    return stage.recordsRead >= enoughRecords || log.taskMs >= ENOUGH_MS ? repeat : undefined;
  }
}
