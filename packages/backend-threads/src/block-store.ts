import { rmSync, statSync } from 'node:fs';
import { ThreadfoldError } from '@threadfold/codec';
import type { BlockRead } from '@threadfold/engine';
import type { Arena } from './arena.ts';
import { type BlockList, ENTRY_SIZE, IN_ARENA, readKey, type StoredBlocks } from './protocol.ts';
import { SharedBuilds } from './shared-builds.ts';

/** After this many losses of one partition's blocks, computing them again is hopeless. */
export const MOST_LOSSES = 16;

interface Output extends StoredBlocks {
  worker: number;
  readers: number;
  discarded: boolean;
  builds?: SharedBuilds;
}

interface Dataset {
  outputs: Map<number, Output>;
  /** For each writer whose blocks were lost: how often, and how many records each bucket had. */
  losses: Map<number, { count: number; records: Float64Array }>;
}

/** The blocks of one task's input. They stay where they are until `release`, even if their dataset is dropped. */
export interface Lease {
  inputs: Map<string, BlockList>;
  release(): void;
}

/** The driver's index of stored blocks. It knows where they are, and never reads them. */
export class BlockStore {
  readonly #datasets = new Map<number, Dataset>();

  constructor(private readonly arena: Arena) {}

  has(dataset: number, writer: number): boolean {
    return this.#output(dataset, writer) !== undefined;
  }

  /** The worker that wrote a cached partition, whose processor may still hold it. */
  workerOf({ dataset, writers }: BlockRead): number | undefined {
    return writers[1] - writers[0] === 1 ? this.#output(dataset, writers[0])?.worker : undefined;
  }

  /**
   * Where values that are built from a cached partition are kept. It is undefined at the first call, because most
   * partitions are joined only once, and if memory is so short that the partition is on disk.
   */
  buildsOf({ dataset, writers }: BlockRead): SharedBuilds | undefined {
    const output = this.#output(dataset, writers[0]);
    if (!output || output.file) return undefined;
    const { builds } = output;
    output.builds ??= new SharedBuilds(this.arena);
    return builds;
  }

  #output(dataset: number, writer: number): Output | undefined {
    return this.#datasets.get(dataset)?.outputs.get(writer);
  }

  add(id: number, writer: number, worker: number, blocks: StoredBlocks): void {
    const dataset = this.#datasets.get(id) ?? { outputs: new Map(), losses: new Map() };
    this.#datasets.set(id, dataset);
    const output = { ...blocks, worker, readers: 0, discarded: false };
    const lost: Float64Array = dataset.losses.get(writer)?.records ?? blocks.records;
    // Some buckets of the lost blocks may have been read already, and would not add up with different ones.
    if (lost.length > 1 && lost.some((count, bucket) => count !== blocks.records[bucket])) {
      this.#discard(output);
      throw new ThreadfoldError(
        'NOT_REPEATABLE',
        `Lost shuffle data of partition ${writer} came out differently when computed again, so records could be missed or doubled. Make the job's functions deterministic, or checkpoint the RDD before the shuffle.`,
      );
    }
    if (dataset.outputs.has(writer)) this.#discard(output);
    else dataset.outputs.set(writer, output);
  }

  /** Undefined if any of the blocks is missing. */
  lease(reads: BlockRead[]): Lease | undefined {
    const inputs = new Map<string, BlockList>();
    const used: Output[] = [];
    for (const read of reads) {
      const entries: number[] = [];
      const files: string[] = [];
      for (let writer = read.writers[0]; writer < read.writers[1]; writer++) {
        const output = this.#output(read.dataset, writer);
        if (!output) return undefined;
        const [start, end] = [output.starts[read.bucket] * ENTRY_SIZE, output.starts[read.bucket + 1] * ENTRY_SIZE];
        if (start === end) continue;
        used.push(output);
        const place = output.file ? files.push(output.file.path) - 1 : IN_ARENA;
        const from = output.entries;
        for (let at = start; at < end; at += ENTRY_SIZE) {
          entries.push(from[at] === IN_ARENA ? IN_ARENA : place, from[at + 1], from[at + 2], from[at + 3]);
        }
      }
      inputs.set(readKey(read), { entries: new Float64Array(entries), files });
    }
    for (const output of used) output.readers++;
    const release = () => {
      for (const output of used) if (--output.readers === 0 && output.discarded) this.#free(output);
    };
    return { inputs, release };
  }

  /**
   * Forgets the blocks of a damaged file, and those of any other file that is gone or cut short, as such losses seldom
   * come alone. Tells whether computing them again is still worth a try.
   */
  lose(path: string): boolean {
    let mayRecover = true;
    for (const { outputs, losses } of this.#datasets.values()) {
      for (const [writer, output] of outputs) {
        const { file, records } = output;
        if (!file || (file.path !== path && statSync(file.path, { throwIfNoEntry: false })?.size === file.bytes))
          continue;
        const count = (losses.get(writer)?.count ?? 0) + 1;
        losses.set(writer, { count: count % MOST_LOSSES, records });
        mayRecover &&= count < MOST_LOSSES;
        outputs.delete(writer);
        this.#discard(output);
      }
    }
    return mayRecover;
  }

  drop(dataset: number): void {
    for (const output of this.#datasets.get(dataset)?.outputs.values() ?? []) this.#discard(output);
    this.#datasets.delete(dataset);
  }

  #discard(output: Output): void {
    output.discarded = true;
    if (output.readers === 0) this.#free(output);
  }

  #free({ pages, file, builds }: Output): void {
    builds?.free();
    for (const run of pages) this.arena.free(run);
    if (file) rmSync(file.path, { force: true });
  }
}
