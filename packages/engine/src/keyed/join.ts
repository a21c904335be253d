// The hash join, for all join types. It reads the build side into a table (join-build.ts), and streams the probe side
// past it (join-probe.ts). Unmatched build rows of an outer join come last.
//
// If the build side does not fit in memory, both sides are partitioned on disk (grace.ts), and the output is in probe
// order only within each partition. If the build rows of one key do not fit, a nested-loop join reads them from disk.

import { type Batch, type Batches, type PairBatch, pairsOf, pick, positionsWhere } from '@threadfold/codec';
import { concat, through } from '../flow.ts';
import { asPairs } from '../pairs.ts';
import type { Source } from '../plan.ts';
import { BatchSize, ranges } from '../storage/batch-size.ts';
import type { Holding } from '../task/memory.ts';
import type { TaskScope } from '../task/scope.ts';
import { drain, GracePartitions, MAX_SPILL_DEPTH, type SpillableTable, type SpilledPartition } from './grace.ts';
import { Grouper } from './grouper.ts';
import { JoinBuilder, type JoinTable, withoutValues } from './join-build.ts';
import { type JoinOptions, JoinProbe, type JoinRoles, rolesOf } from './join-probe.ts';

/** The streams of a spilled join. */
const [BUILD, PROBE] = [0, 1];

/** Joins the pairs of `[left, right]` by key. */
export function hashJoin(inputs: (() => Batches)[], sync: boolean, options: JoinOptions, scope: TaskScope): Batches {
  const roles = rolesOf(options);
  const [openProbe, openBuild] = roles.buildsLeft ? inputs.toReversed() : inputs;
  const state = new HashJoin(roles, 0, scope);
  const pairs = (batch: Batch) => asPairs(batch, options.origin);
  const build = () => through(openBuild(), { push: (batch) => state.build(pairs(batch)), end: () => [] });
  const probe = () => through(openProbe(), { push: (batch) => state.probe(pairs(batch)), end: () => drain(state) });
  return concat([build, probe], sync);
}

/** Joins the probe side with a table that is built already. Unmatched build rows cannot be output. */
export function probeJoin(input: Batches, table: JoinTable, options: JoinOptions, scope: TaskScope): Batches {
  const probe = new JoinProbe(table, rolesOf(options), new BatchSize(scope.longestBatch));
  return through(input, { push: (batch) => probe.probe(asPairs(batch, options.origin)), end: () => [] });
}

export type JoinSource = Extract<Source, { kind: 'join' | 'semiJoin' }>;

export function joinOptionsOf(source: JoinSource): JoinOptions {
  const { origin } = source;
  if (source.kind === 'semiJoin') return { type: source.isAnti ? 'anti' : 'semi', origin };
  const { keepLeft, keepRight, buildsLeft } = source;
  const type = keepLeft ? (keepRight ? 'full' : 'left') : keepRight ? 'right' : 'inner';
  return { type, build: buildsLeft ? 'left' : 'right', origin };
}

class HashJoin implements SpillableTable {
  partitions: GracePartitions | undefined;
  #builder: JoinBuilder;
  #probe: JoinProbe | undefined;
  /** Flags the groups that have found a partner, if unmatched build rows are output. */
  #matched: Uint8Array | undefined;
  readonly #size: BatchSize;
  readonly #holding: Holding;

  constructor(
    private readonly roles: JoinRoles,
    private readonly depth: number,
    private readonly scope: TaskScope,
  ) {
    this.#builder = new JoinBuilder(roles.keysOnly);
    this.#size = new BatchSize(scope.longestBatch);
    this.#holding = scope.memory.hold();
  }

  build(batch: PairBatch): undefined {
    const { keysOnly } = this.roles;
    if (this.partitions) {
      this.partitions.addAll(keysOnly ? withoutValues(batch.keys, batch.length) : batch);
      return;
    }
    this.#builder.add(batch);
    if (this.#holding.resize(this.#builder.bytes)) return;
    // Keeping each distinct key only once may make enough room.
    const { size } = this.#builder.grouped().grouper;
    if (this.#holding.resize(this.#builder.bytes)) return;
    // Partitioning cannot shrink a set of keys that have one hash, and such a set is tiny in practice.
    if (keysOnly && (size === 1 || this.depth >= MAX_SPILL_DEPTH)) return;
    this.partitions = new GracePartitions(this.depth, this.scope);
    this.partitions.useStream(BUILD);
    for (const pairs of this.#builder.pairs()) this.partitions.addAll(pairs);
    this.#clear();
  }

  probe(batch: PairBatch): Iterable<Batch> {
    if (!this.partitions) return this.#finishBuild().probe(batch);
    this.partitions.useStream(PROBE);
    this.partitions.addAll(batch);
    return [];
  }

  #finishBuild(): JoinProbe {
    if (this.roles.keepsBuild) this.#matched ??= new Uint8Array(this.#builder.grouped().grouper.size);
    this.#probe ??= new JoinProbe(this.#builder.finish(), this.roles, this.#size, this.#matched);
    return this.#probe;
  }

  #clear(): void {
    this.#builder = new JoinBuilder(this.roles.keysOnly);
    this.#probe = this.#matched = undefined;
    this.#holding.resize(0);
  }

  createChild(): HashJoin {
    return new HashJoin(this.roles, this.depth + 1, this.scope);
  }

  *load(partition: SpilledPartition): Iterable<Batch> {
    if (!this.roles.keysOnly && partition.isIndivisible(BUILD)) return yield* this.#nestedLoopJoin(partition);
    for (const batch of partition.read(BUILD)) this.build(batch);
    for (const batch of partition.read(PROBE)) yield* this.probe(batch);
  }

  *results(): Iterable<Batch> {
    if (this.roles.keepsBuild) yield* this.#unmatchedBuildRows();
    this.#clear();
  }

  *#unmatchedBuildRows(): Iterable<Batch> {
    const probe = this.#finishBuild();
    const matched = this.#matched as Uint8Array;
    const { grouper, rows } = this.#builder.grouped();
    const [keys, { groups, values }] = [grouper.slice(0, grouper.size), rows];
    for (const [start, end] of ranges(groups.length, this.#size)) {
      const unmatched = positionsWhere(start, end, (row) => matched[groups[row]] === 0);
      if (unmatched.length === 0) continue;
      const ownKeys = pick(keys, pick(groups, unmatched) as Int32Array);
      yield probe.output(ownKeys, undefined, pick(values, unmatched), unmatched.length);
    }
  }

  /** Reads the build rows again for each matching probe row. That costs no more than writing the output does. */
  *#nestedLoopJoin(partition: SpilledPartition): Iterable<Batch> {
    const [probe, grouper, matched] = [this.#finishBuild(), new Grouper(), new Set<number>()];
    for (const { keys, length } of partition.read(BUILD)) grouper.groupsOf(keys, length);
    function* buildRowsWhere(isWanted: (group: number) => boolean) {
      for (const { keys, values, length } of partition.read(BUILD)) {
        const groups = grouper.find(keys, length);
        const rows = positionsWhere(0, length, (row) => isWanted(groups[row]));
        if (rows.length > 0) yield pairsOf(pick(keys, rows), pick(values, rows), rows.length);
      }
    }
    for (const batch of partition.read(PROBE)) {
      const { keys, values, length } = batch;
      const groups = grouper.find(keys, length).slice();
      for (const row of positionsWhere(0, length, (at) => groups[at] >= 0)) {
        matched.add(groups[row]);
        for (const build of buildRowsWhere((group) => group === groups[row]))
          yield probe.outputRepeating(batch, new Int32Array(build.length).fill(row), build.values);
      }
      const unmatched = positionsWhere(0, length, (row) => groups[row] < 0);
      if (this.roles.keepsProbe && unmatched.length > 0)
        yield probe.output(pick(keys, unmatched), pick(values, unmatched), undefined, unmatched.length);
    }
    if (!this.roles.keepsBuild) return;
    for (const { keys, values, length } of buildRowsWhere((group) => !matched.has(group)))
      yield probe.output(keys, undefined, values, length);
  }
}
