// The hash aggregation behind every keyed reduction. It runs the steps, and folds each key's values, in input order,
// into an accumulator. The output is `[key, accumulator]`.
//
// At first one generated loop runs the steps and updates the table. The steps get a loop of their own, whose pairs come
// in columns, once the table has spilled, has outgrown the processor's cache, or is bypassed (bypass.ts). So they
// do when a reducer that picks one of its arguments hands its rows to a table of row numbers (adaptive-table.ts).

import { type Batch, copy, type PairBatch } from '@threadfold/codec';
import { hasTypedColumns, type LoopStep, optimizer, type Reducing } from '@threadfold/compiler';
import type { Operator, StepConsumer } from '../flow.ts';
import type { ElementStep, Reduction } from '../plan.ts';
import { emit, emitter } from '../steps/emit.ts';
import { liveSteps, loopOf } from '../steps/loop.ts';
import { liveReduction } from '../steps/reduction.ts';
import { BatchSize, hasArrays } from '../storage/batch-size.ts';
import type { TaskScope } from '../task/scope.ts';
import { AdaptiveTable } from './adaptive-table.ts';
import { foldBatch, hasTypedKeys } from './batch-fold.ts';
import { Bypass, EXACT_BUILTINS, makesOwnResults, mayBypass, TRIAL_PAIRS } from './bypass.ts';
import { CombineTable, type Feeder } from './combine-table.ts';
import { drain } from './grace.ts';

/** A table with more groups does not fit in the cache. It has also had its trial for a bypass by then. */
const LARGE_TABLE = TRIAL_PAIRS;
/** So many records that stay on the heap make garbage collection dearer than copying them to columns. */
const MANY_OBJECTS = 1 << 16;
/** A new loop makes JavaScript values of its first records. If it still does after so many, it always will. */
const WARM_UP_PAIRS = 1 << 15;

/** A step may give one object twice and change it in between, so a pair that waits in a batch has to be a copy. */
const SNAPSHOT: LoopStep[] = [
  { kind: 'map', fn: copy, identity: 'copy', where: () => 'copy' },
  { kind: 'pairs', identity: '', where: () => 'copy' },
];

export function combine(steps: ElementStep[], plan: Reduction, scope: TaskScope): StepConsumer {
  return new HashAggregation(steps, plan, scope);
}

class HashAggregation implements StepConsumer {
  readonly #table: CombineTable;
  /** Wraps `#table`, and may keep the groups elsewhere. */
  readonly #groups: AdaptiveTable;
  readonly #live: LoopStep[];
  readonly #feed: Feeder;
  readonly #feedPairs: Feeder;
  /** Runs only the steps. */
  #separate: Operator | undefined;
  readonly #separateSteps: LoopStep[];
  #separatePairs = 0;
  #maySeparate: boolean;
  /** Runs the steps and makes an accumulator of each value. */
  #bypassing: Operator | undefined;
  /** The same for pairs that have been through the steps already. */
  #bypassingPairs: Operator | undefined;
  #mayPick: boolean;

  constructor(
    steps: ElementStep[],
    private readonly plan: Reduction,
    private readonly scope: TaskScope,
  ) {
    const { origin } = plan;
    const reduction = liveReduction(plan, scope);
    this.#live = liveSteps([...steps, { kind: 'pairs', origin }], scope);
    this.#feed = feederOf(this.#live, reduction, scope);
    this.#feedPairs = feederOf(this.#live.slice(-1), reduction, scope);
    const outputSize = new BatchSize(scope.longestBatch);
    const bypass = mayBypass(plan, scope) ? new Bypass(steps, scope) : undefined;
    this.#table = new CombineTable({ reduction, origin, feedPairs: this.#feedPairs, outputSize, scope }, 0, bypass);
    this.#groups = new AdaptiveTable(this.#table);
    this.#mayPick = scope.optimizes && picksAnArgument(plan) && (steps.every(makesOwnResults) || isStateless(plan.add));
    this.#maySeparate = scope.optimizes && mayLagBehindSteps(plan) && !keepsKeys(this.#live);
    this.#separateSteps = steps.every(makesOwnResults) ? this.#live : [...this.#live, ...SNAPSHOT];
  }

  push(batch: Batch): Iterable<Batch> | undefined {
    if (this.#bypassing) return after(this.#bypassingPairs, this.#bypassing, batch);
    const table = this.#table;
    const { length, packed } = table.accumulators;
    const isLarge = this.#maySeparate && length > LARGE_TABLE && packed !== undefined;
    if (this.#mayPick && (hasTypedColumns(batch) || length > MANY_OBJECTS)) this.#startPicking();
    if (this.#groups.isPicking || isLarge || (table.partitions && !table.reduction.sampler?.wantsMore)) {
      this.#separate ??= emitter(this.#separateSteps, 'all', this.scope, true);
      this.#addPairs(this.#separate.push(batch));
    } else {
      this.#flush();
      this.#feed(batch, table);
    }
    return table.spilled instanceof Bypass ? this.#startBypass(table.spilled) : undefined;
  }

  pushComputed(batch: Batch): Iterable<Batch> | undefined {
    if (this.#bypassing) {
      this.#bypassingPairs ??= this.#creatingAfter(this.#live.slice(-1));
      return after(this.#bypassing, this.#bypassingPairs, batch);
    }
    this.#flush();
    if (batch.kind !== 'pairs') this.#groups.stopPicking();
    if (this.#groups.isPicking) this.#addPairs([batch]);
    else this.#feedPairs(batch, this.#table);
    return this.#table.spilled instanceof Bypass ? this.#startBypass(this.#table.spilled) : undefined;
  }

  /** The reducer may fail on a pair that is waiting, and that error comes before a later step's. */
  waiting(): Iterable<Batch> {
    if (this.#groups.isPicking) this.#flush();
    return [];
  }

  *end(): Iterable<Batch> {
    this.#flush();
    if (!this.#bypassing && this.#table.spilled instanceof Bypass) yield* this.#startBypass(this.#table.spilled);
    yield* this.#bypassingPairs?.end() ?? [];
    yield* this.#bypassing?.end() ?? drain(this.#groups);
  }

  #startPicking(): void {
    const [table, { scope }] = [this.#table, this];
    if (table.records < Math.max(1, scope.compileAfter) || table.reduction.sampler?.wantsMore || !optimizer) return;
    this.#mayPick = false;
    this.#flush();
    if (table.spilled) return;
    this.#groups.startPicking({
      loop: new optimizer.PickLoop(table.reduction),
      countRows: scope.profiler?.compiledRowCounter(),
    });
  }

  #flush(): void {
    this.#addPairs(this.#separate?.end());
  }

  #addPairs(batches: Iterable<Batch> = []): void {
    for (const batch of batches as Iterable<PairBatch>) {
      this.#groups.add(batch);
      if (this.#separatePairs > WARM_UP_PAIRS && (hasArrays(batch.keys) || hasArrays(batch.values)))
        this.#maySeparate = false;
      this.#separatePairs += batch.length;
    }
  }

  *#startBypass(pending: Bypass): Iterable<Batch> {
    this.#flush();
    this.#bypassing = this.#creatingAfter(this.#live);
    yield* drain(this.#groups);
    yield* emit(pending.pairs(), creatingSteps(this.plan), 'all', this.scope) as Iterable<Batch>;
  }

  #creatingAfter(steps: LoopStep[]): Operator {
    return emitter([...steps, ...liveSteps(creatingSteps(this.plan), this.scope)], 'all', this.scope);
  }
}

const creatingSteps = ({ create, origin }: Reduction): ElementStep[] =>
  create ? [{ kind: 'mapValues', fn: create, origin }] : [];

/** Pushes a batch to one operator, after the output that is waiting in another, so that the pairs keep their order. */
function* after(other: Operator | undefined, operator: Operator, batch: Batch): Iterable<Batch> {
  yield* other?.waiting?.() ?? [];
  yield* operator.push(batch) ?? [];
}

/** The steps of a separate loop run ahead of the reducer, so it must have no effects or errors that would show it. */
function mayLagBehindSteps({ zero, create, add, commutes }: Reduction): boolean {
  if (add.kind === 'captured') return !zero && !create && (commutes?.numbers ?? 0) > 0;
  return add.kind === 'generated' || EXACT_BUILTINS.has(add.name);
}

function picksAnArgument({ zero, create, add, picks }: Reduction): boolean {
  return !zero && !create && (picks === true || (add.kind === 'builtin' && add.name === 'keepFirst'));
}

/** Such a reducer cannot see that the steps have run ahead of it. */
const isStateless = (fn: Reduction['add']): boolean => fn.kind !== 'captured' || fn.stateless;

function keepsKeys(steps: LoopStep[]): boolean {
  return steps.every(({ kind, skip }) => kind === 'pairs' || (kind === 'mapValues' && !skip));
}

function feederOf(steps: LoopStep[], reduction: Reducing, scope: TaskScope): Feeder {
  const consumer = { kind: 'combine', reduction, packsRecords: true } as const;
  const loop = loopOf(steps, consumer, scope);
  if (!keepsKeys(steps) || !scope.optimizes) return (batch, table) => loop.feed(batch, table);
  const byGroup = loopOf(steps, consumer, scope);
  return (batch, table) =>
    hasTypedKeys(batch) && !table.spilled ? foldBatch(batch, byGroup, table) : loop.feed(batch, table);
}
