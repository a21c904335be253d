import { type Batch, batchOf, copy, heapSizeOf, type Layout, leavesOf, needsReferences } from '@threadfold/codec';
import { type Forms, Holds, type Loop, type LoopSink, type Reducing } from '@threadfold/compiler';
import { describeOrigin } from '../failure.ts';
import type { StepConsumer } from '../flow.ts';
import { pack, unpackerOf } from '../keyed/accumulators.ts';
import type { ElementStep, Reduction } from '../plan.ts';
import { assertFits } from '../task/memory.ts';
import type { TaskScope } from '../task/scope.ts';
import { liveSteps, loopOf } from './loop.ts';
import { liveReduction } from './reduction.ts';

/** Folds a partition into one accumulator. */
export function fold(steps: ElementStep[], plan: Reduction, scope: TaskScope): StepConsumer {
  const sink = new FoldSink(liveReduction(plan, scope));
  const loopOver = (some: ElementStep[]) =>
    loopOf(liveSteps(some, scope), { kind: 'fold', reduction: sink.reduction }, scope);
  const loop = loopOver(steps);
  let withoutSteps: Loop | undefined;
  const describe = () => ({
    what: `One partition's result of ${describeOrigin(plan.origin)}`,
    instead: 'Reduce by key and save the result',
  });
  const feed = (through: Loop, batch: Batch) => {
    through.feed(batch, sink);
    if (sink.holds === Holds.other) assertFits(heapSizeOf(sink.other), describe);
    return undefined;
  };
  return {
    push: (batch) => feed(loop, batch),
    pushComputed(batch) {
      withoutSteps ??= loopOver([]);
      return feed(withoutSteps, batch);
    },
    end() {
      if (sink.holds === Holds.nothing) return plan.zero ? [batchOf([copy(sink.reduction.zero)])] : [];
      return [batchOf([sink.accumulator])];
    },
  };
}

/** The accumulator is packed only while a compiled loop runs. */
class FoldSink implements LoopSink {
  holds: number = Holds.nothing;
  number = 0;
  other: unknown;
  packed = new Float64Array(0);
  references: unknown[] | undefined;
  #layout: Layout | undefined;
  #mayPack = true;

  constructor(readonly reduction: Reducing) {}

  get accumulator(): unknown {
    return this.holds === Holds.number ? this.number : this.other;
  }

  offers() {
    return { keys: false, accumulators: this.#mayPack };
  }

  open({ accumulators: layout }: Forms): boolean {
    this.#layout = layout;
    if (!layout) return true;
    this.packed = new Float64Array(leavesOf(layout).length);
    this.references = needsReferences(layout) ? new Array(this.packed.length).fill(null) : undefined;
    if (this.holds === Holds.nothing) return true;
    this.#mayPack = pack(this.accumulator, layout, this.packed, 0, this.references);
    if (this.#mayPack) this.holds = Holds.packed;
    return this.#mayPack;
  }

  close(): void {
    if (this.holds !== Holds.packed) return;
    this.holds = this.#layout === 'number' ? Holds.number : Holds.other;
    if (this.#layout === 'number') this.number = this.packed[0];
    else this.other = unpackerOf(this.#layout as Layout)(this.packed, 0, this.references);
  }
}

export function count(steps: ElementStep[], scope: TaskScope): StepConsumer {
  const sink: LoopSink & { count: number } = { count: 0 };
  const loop = steps.length > 0 ? loopOf(liveSteps(steps, scope), { kind: 'count' }, scope) : undefined;
  return {
    push(batch) {
      if (loop) loop.feed(batch, sink);
      else sink.count += batch.length;
      return undefined;
    },
    pushComputed(batch) {
      sink.count += batch.length;
      return undefined;
    },
    end: () => [batchOf([sink.count])],
  };
}
