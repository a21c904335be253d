import { type Demand, recordsOf } from '@threadfold/codec';
import { covers } from '@threadfold/compiler';
import { joinFrames, type Origin, type Pipeline, type Source } from '@threadfold/engine';
import { Dataset } from '../lineage/dataset.ts';
import { allPartitions, Node } from '../lineage/node.ts';
import { dataResource, type Resource } from '../lineage/resources.ts';
import type { Use } from '../lineage/use.ts';
import type { Job } from '../scheduling/job.ts';
import { type Chooser, nextPreparation, Planner } from '../scheduling/planner.ts';
import { fetchBlocks } from './results.ts';
import { from, sliceStart } from './sources.ts';

export type JoinSource = Extract<Source, { kind: 'join' }>;

/** Each task builds a table of a side that is broadcast, which must cost far less than its share of the other. */
const BROADCAST_SHARE = 1 / 4;
const MOST_BROADCAST = { records: 1 << 20, bytes: 32 << 20 };
/** A filter takes two bytes for each key, and has to drop much of the other side to pay. */
const MOST_FILTER_KEYS = 1 << 23;
const FILTER_SHARE = 1 / 2;
/** A loop of joins that are all broadcast would become one task without end. */
const DEEPEST_BROADCAST = 16;

/**
 * Chooses how one join runs. The side that looks smaller is stored first. If it turns out small, and nothing downstream
 * can tell where the joined records are, it goes to every task and the other side stays where it is. Otherwise its keys
 * filter the other side's shuffle, which changes neither the result nor its order.
 */
export class JoinChoice {
  readonly #boundary: Dataset;
  #table: { resource: Resource; demand: Demand } | undefined;
  #pure: boolean | undefined;
  /** The id under which the small side has been stored in full. */
  #measured: number | undefined;

  private constructor(
    /** Which side is stored first, and that side in the join's partitions. */
    private readonly first: number,
    private readonly small: Node,
    private readonly isShuffled: boolean,
    /** The other side, before and after its shuffle. */
    private readonly large: Node,
    private readonly placed: Node,
    private readonly keeps: boolean[],
    private readonly origin: Origin,
  ) {
    this.#boundary = new Dataset(small, { kind: 'boundary', origin });
  }

  /** Undefined if there is nothing to gain. `placed` are the sides in the join's partitions. */
  static among(sides: Node[], placed: Node[], keeps: boolean[], origin: Origin): JoinChoice | undefined {
    const first = sides[0].guessedRecords < sides[1].guessedRecords ? 0 : 1;
    const large = sides[1 - first];
    const isWorthIt = large !== placed[1 - first] && large.guessedRecords > large.runtime.settings.optimizeAfter;
    if (!isWorthIt || keeps.every(Boolean) || large.partitions === 0) return undefined;
    return new JoinChoice(
      first,
      placed[first],
      sides[first] !== placed[first],
      large,
      placed[1 - first],
      keeps,
      origin,
    );
  }

  get #stored(): Dataset {
    return this.isShuffled ? shuffleOf(this.small) : (this.small.stored ?? this.#boundary);
  }

  /** A side that is in place already is read from where it was stored to be measured. */
  inputFor(parent: Node, partition: number, planner: Planner): Pipeline | undefined {
    return parent === this.small && !this.isShuffled ? planner.read(this.#stored, partition) : undefined;
  }

  choose(source: JoinSource, partition: number, planner: Planner, use: Use, depth: number): ReturnType<Chooser> {
    const { first, large, placed, keeps } = this;
    const [stored, shuffled] = [this.#stored, firstShuffleOf(placed)];
    const smallUse = planner.uses.ofInput(source, first, use);
    if (this.#measured !== stored.id || !stored.serves(stored.useFor(smallUse))) {
      return async (job) => {
        await job.store(stored, allPartitions(stored.node.partitions), smallUse);
        this.#measured = stored.id;
      };
    }

    const { records, bytes } = stored.size;
    const note = (kind: 'broadcast' | 'filter') =>
      planner.joins.set(this, { ...this.origin, kind, side: first === 0 ? 'left' : 'right', records });
    const tasks = Math.min(large.partitions, placed.partitions);
    const isSmall =
      records <= Math.min(MOST_BROADCAST.records, (BROADCAST_SHARE * large.guessedRecords) / tasks) &&
      bytes <= MOST_BROADCAST.bytes;
    const isWideEnough = tasks >= Math.min(large.partitions, large.runtime.backend.parallelism);
    const mayStay = use.sees === 'records' && !keeps[first] && !shuffled.contents && depth < DEEPEST_BROADCAST;
    if (isSmall && isWideEnough && mayStay) {
      if (nextPreparation(large, undefined)) return (job) => job.prepare(large);
      if (this.#isPure()) {
        const table = this.#table;
        if (!table || !covers(table.demand, smallUse.demand)) return (job) => this.#fetchTable(job, smallUse);
        note('broadcast');
        this.#broadcast(source, partition, planner, table.resource);
        return undefined;
      }
    }

    const isSmaller = records <= FILTER_SHARE * large.guessedRecords;
    const mayFilter = isSmaller && records <= MOST_FILTER_KEYS && !keeps[1 - first] && stored.contents?.isRepeatable;
    if (mayFilter && !shuffled.filter && !shuffled.contents) return (job) => this.#fetchFilter(job, smallUse, records);
    if (shuffled.filter) note('filter');
    if (!planner.layout.has(this)) planner.layout.set(this, false);
    source.holdsLeft = first === 0 && isSmaller && use.sees !== 'order';
    planner.isRegrouped ||= source.holdsLeft;
    return undefined;
  }

  /** Without a shuffle to keep its records, the large side is computed again by each action, and in other tasks. */
  #isPure(): boolean {
    const planner = new Planner(this.large, undefined);
    this.#pure ??= allPartitions(this.large.partitions).every((n) =>
      planner.uses.behaves(planner.pipeline(this.large, n), 'pure'),
    );
    return this.#pure;
  }

  #broadcast(source: JoinSource, partition: number, planner: Planner, table: Resource): void {
    const { first, large, placed } = this;
    const [start, end] = [partition, partition + 1].map((n) => sliceStart(n, large.partitions, placed.partitions));
    const inputs = allPartitions(end - start).map((n) => planner.pipeline(large, start + n));
    source.inputs[1 - first] = from({ kind: 'concat', inputs });
    source.inputs[first] = from(
      end > start ? { kind: 'collection', payload: planner.use(table) } : { kind: 'concat', inputs: [] },
    );
    source.holdsLeft = first === 0;
    source.isBroadcast = true;
    planner.layout.set(this, true);
    planner.isRegrouped = true;
  }

  #reader(): Node {
    const stored = this.#stored;
    return new Node(this.small.runtime, this.origin, {
      partitions: this.small.partitions,
      shuffles: [stored],
      compute: (partition, planner) => planner.read(stored, partition),
    });
  }

  async #fetchTable(job: Job, use: Use): Promise<void> {
    const origin = { ...this.origin, operator: `${this.origin.operator} (broadcasting a side)` };
    const { blocks } = await fetchBlocks(job, this.#reader(), origin, { use, streamed: true });
    const { isPruned, use: served } = this.#stored.contents ?? { isPruned: true, use };
    this.#table = { resource: dataResource(joinFrames(blocks.flat())), demand: isPruned ? served.demand : 'whole' };
  }

  async #fetchFilter(job: Job, use: Use, keys: number): Promise<void> {
    const origin = { ...this.origin, operator: `${this.origin.operator} (gathering keys)` };
    const words = Math.ceil((keys + 1) / 2 / this.small.partitions);
    const node = this.#reader().followedBy(origin, [{ kind: 'keyFilter', words, origin: this.origin }]);
    const { blocks } = await fetchBlocks(job, node, origin, { use, streamed: true });
    const filter = new Int32Array(words * blocks.length);
    for (const [bucket, [block]] of blocks.entries())
      filter.set(recordsOf(job.runtime.codec.decode(block))[0] as Int32Array, bucket * words);
    const shuffled = firstShuffleOf(this.placed);
    // Another job may have begun that shuffle meanwhile.
    if (!shuffled.contents) shuffled.filter = dataResource(new Uint8Array(filter.buffer));
  }
}

const shuffleOf = (placed: Node) => (placed.definition.shuffles as Dataset[])[0];

function firstShuffleOf(placed: Node): Dataset {
  const { purpose, node } = shuffleOf(placed);
  return shuffleOf(purpose.kind === 'shuffle' && purpose.partitioning.isRelayed ? node : placed);
}
