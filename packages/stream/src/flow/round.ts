import type { Codec } from '@threadfold/codec';
import { recordsIn } from '../worker/blocks.ts';
import type { Part } from '../worker/protocol.ts';

interface Lane {
  /** A worker sends its next part only when this one is used up. */
  part: Part | undefined;
  values: unknown[] | undefined;
  at: number;
  /** Whether the worker has more to send. */
  open: boolean;
}

export interface Merged {
  values: unknown[];
  /** As in `Output.order`. */
  order: Float64Array;
  /** The workers that may now send their next part. */
  drained: number[];
}

/** The workers' answers to one chunk, merged into the order that a single worker would have given. */
export class Round {
  readonly late: { rank: number; value: unknown }[] = [];
  readonly #lanes: Lane[];

  constructor(
    asked: boolean[],
    readonly watermark: number,
    readonly idle: boolean,
    private readonly codec: Codec,
  ) {
    this.#lanes = asked.map((open) => ({ part: undefined, values: undefined, at: 0, open }));
  }

  awaits(worker: number): boolean {
    return this.#lanes[worker].open;
  }

  get isComplete(): boolean {
    return this.#lanes.every(({ open, part }) => !open && !part);
  }

  /** Until every worker has spoken, any of them might have the next result. */
  get canMerge(): boolean {
    return this.#lanes.every(({ open, part }) => part || !open);
  }

  receive(worker: number, part: Part): void {
    this.#lanes[worker] = { part, values: undefined, at: 0, open: !part.isLast };
    const values = recordsIn(part.lateBlock, this.codec);
    for (const [index, rank] of part.lateRanks.entries()) this.late.push({ rank, value: values[index] });
  }

  /** Merges until a worker with more to send runs out. */
  merge(): Merged {
    const lanes = this.#lanes.filter((lane) => lane.part) as {
      part: Part;
      values: unknown[];
      at: number;
      open: boolean;
    }[];
    let most = 0;
    for (const lane of lanes) {
      lane.values ??= recordsIn(lane.part.block, this.codec);
      most += lane.values.length - lane.at;
    }
    const values: unknown[] = [];
    const order = new Float64Array(3 * most);
    let blocked = lanes.some((lane) => lane.open && lane.at === lane.values.length);
    while (!blocked && values.length < most) {
      let best = lanes[0];
      let bestAt = Infinity;
      let bestRank = 0;
      for (const lane of lanes) {
        if (lane.at === lane.values.length) continue;
        const at = lane.part.order[3 * lane.at];
        const rank = lane.part.order[3 * lane.at + 1];
        if (at > bestAt || (at === bestAt && rank > bestRank)) continue;
        best = lane;
        bestAt = at;
        bestRank = rank;
      }
      const to = 3 * values.length;
      order[to] = bestAt;
      order[to + 1] = bestRank;
      order[to + 2] = best.part.order[3 * best.at + 2];
      values.push(best.values[best.at++]);
      blocked = best.open && best.at === best.values.length;
    }
    return { values, order, drained: this.#release() };
  }

  #release(): number[] {
    const drained: number[] = [];
    for (const [worker, lane] of this.#lanes.entries()) {
      if (!lane.part || lane.at < (lane.values as unknown[]).length) continue;
      lane.part = undefined;
      if (lane.open) drained.push(worker);
    }
    return drained;
  }
}
