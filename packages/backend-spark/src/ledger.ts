import type { BlockRead } from '@threadfold/engine';
import type { Place } from './protocol.ts';

/** Spark walks and serializes a whole lineage for each job, so a longer one would slow a loop down, round by round. */
export const DEEPEST_LINEAGE = 16;

/** What Spark can compute again by itself. */
export interface Lineage {
  depth: number;
  /** The stages at which it was cut. */
  cuts: Set<number>;
}

export interface StoredStage {
  id: number;
  dataset: number;
  isShuffle: boolean;
  /** The partitions, in the order of the Spark RDD's. */
  writers: number[];
  lineage: Lineage;
}

/** The driver's record of which finished stage holds which blocks. Where they lie is Spark's business. */
export class Ledger {
  readonly #datasets = new Map<number, Map<number, Place>>();
  readonly #stages = new Map<number, StoredStage>();
  /** By dataset and writer: a hash of how many records went to each bucket. */
  readonly #fingerprints = new Map<number, Map<number, number>>();

  /** `release` tells Spark that no new stage will read this one's blocks. */
  constructor(private readonly release: (stage: number) => void) {}

  has(dataset: number, writer: number): boolean {
    return this.#datasets.get(dataset)?.has(writer) ?? false;
  }

  /** Undefined if the blocks are not held. A shuffle is held whole or not at all, and a cache is read by partition. */
  placeOf({ dataset, bucket, writers }: BlockRead): Place | undefined {
    const place = this.#datasets.get(dataset)?.get(writers[0]);
    return place && this.#stages.get(place.stage)?.isShuffle ? { stage: place.stage, index: bucket } : place;
  }

  datasetOf(stage: number): number | undefined {
    return this.#stages.get(stage)?.dataset;
  }

  /** The lineage that a stage with these inputs will have. A depth of 0 means that it must be cut. */
  lineageOf(stage: number, inputs: Place[]): Lineage {
    const parents = [...new Set(inputs.map((input) => (this.#stages.get(input.stage) as StoredStage).lineage))];
    const depth = 1 + parents.reduce((deepest, parent) => Math.max(deepest, parent.depth), 0);
    if (depth >= DEEPEST_LINEAGE) return { depth: 0, cuts: new Set([stage]) };
    return { depth, cuts: new Set(parents.flatMap(({ cuts }) => [...cuts])) };
  }

  add(stage: StoredStage): void {
    const places = this.#datasets.get(stage.dataset) ?? new Map();
    for (const [index, writer] of stage.writers.entries()) places.set(writer, { stage: stage.id, index });
    this.#datasets.set(stage.dataset, places);
    this.#stages.set(stage.id, stage);
  }

  /** Notes how a shuffle's writer filled its buckets, and tells whether it did so alike every time. */
  repeats(dataset: number, writer: number, fingerprint: number): boolean {
    const known = this.#fingerprints.get(dataset) ?? new Map();
    this.#fingerprints.set(dataset, known);
    if (!known.has(writer)) known.set(writer, fingerprint);
    return known.get(writer) === fingerprint;
  }

  /** Forgets a stage that Spark cannot compute again, and all that Spark would compute from it. */
  lose(cut: number): void {
    for (const stage of this.#stages.values()) if (stage.lineage.cuts.has(cut)) this.#forget(stage);
  }

  drop(dataset: number): void {
    for (const stage of this.#stages.values()) if (stage.dataset === dataset) this.#forget(stage);
    this.#datasets.delete(dataset);
    this.#fingerprints.delete(dataset);
  }

  clear(): void {
    this.#datasets.clear();
    this.#stages.clear();
  }

  #forget({ id, dataset, writers }: StoredStage): void {
    for (const writer of writers) this.#datasets.get(dataset)?.delete(writer);
    this.#stages.delete(id);
    this.release(id);
  }
}
