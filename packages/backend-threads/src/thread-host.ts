import { sep } from 'node:path';
import {
  BlockFileReader,
  type BlockRead,
  bucketCountOf,
  type TaskHost,
  type TaskOutcome,
  type WorkStealing,
} from '@threadfold/engine';
import type { Endpoint, Remote } from 'comlink';
import { Arena } from './arena.ts';
import { BlockWriter } from './block-writer.ts';
import { comlink } from './libraries.ts';
import {
  type BlockList,
  type DriverControl,
  ENTRY_SIZE,
  IN_ARENA,
  readKey,
  type TaskReply,
  type TaskRequest,
  type WorkerSetup,
} from './protocol.ts';
import { buildOnce } from './shared-builds.ts';
import { claimSplit, OwnedSplits } from './split-offers.ts';
import { TaskFlags } from './task-flags.ts';

/** Building from a smaller cached partition is quicker than asking the driver for what was built before. */
const FEWEST_KEPT_BYTES = 1 << 17;

/** What a worker thread keeps from task to task. */
export class ThreadState {
  readonly arena: Arena;
  readonly flags: TaskFlags;
  #driver: Remote<DriverControl> | undefined;

  constructor(readonly setup: WorkerSetup) {
    this.arena = new Arena(setup.arena);
    this.flags = new TaskFlags(setup.flags);
  }

  get driver(): Remote<DriverControl> {
    this.#driver ??= comlink().wrap<DriverControl>(this.setup.control as unknown as Endpoint);
    return this.#driver;
  }
}

/** Gives one task its blocks, in the arena or in files, and its calls to the driver. */
export class ThreadHost implements TaskHost {
  readonly attempt: number;
  readonly cancelled: Int32Array;
  readonly memory: number;
  readonly spillPrefix: string;
  readonly stealing: WorkStealing;
  readonly claimSplit: (() => boolean) | undefined;
  readonly #writer: BlockWriter | undefined;
  #reserved = 0;
  #pausedMs = 0;

  constructor(
    private readonly request: TaskRequest,
    private readonly thread: ThreadState,
  ) {
    const { sink } = request.task;
    const prefix = `${thread.setup.folder}${sep}${request.id}`;
    this.attempt = request.attempt;
    this.cancelled = thread.flags.cancelled;
    this.memory = thread.setup.taskMemory;
    this.spillPrefix = `${prefix}-spill-`;
    const { split } = request;
    this.claimSplit = split && (() => claimSplit(split));
    this.stealing = {
      idleWorkers: () => Atomics.load(thread.setup.idleWorkers, 0),
      offer(tasks, maxBytes) {
        const splits = new OwnedSplits(tasks, maxBytes);
        void thread.driver.offerSplits(
          request.id,
          comlink().transfer(splits.message, [splits.message.results as never]),
        );
        return splits;
      },
    };
    if (sink.kind !== 'store') return;
    const arena = sink.diskOnly ? undefined : thread.arena;
    this.#writer = new BlockWriter(request.id, bucketCountOf(sink), arena, `${prefix}-blocks`);
  }

  reserveMemory(bytes: number): void {
    this.#reserved += bytes;
    if (this.#reserved > this.request.memoryLimit) this.#pausedMs += this.thread.flags.waitForMemory();
  }

  pausedMs(): number {
    return this.#pausedMs;
  }

  fetchShared(id: string): Promise<Uint8Array> {
    return this.thread.driver.fetchShared(id);
  }

  buildOnce<T>(
    name: string,
    build: (maxBytes: number) => Promise<T | undefined>,
    cached?: BlockRead,
  ): Promise<T | undefined> {
    if (cached && this.#bytesOf(cached) < FEWEST_KEPT_BYTES) return Promise.resolve(undefined);
    const { driver, arena } = this.thread;
    return buildOnce({ driver, arena, requestId: this.request.id }, name, build, cached);
  }

  #bytesOf(read: BlockRead): number {
    const { entries } = this.request.inputs.get(readKey(read)) as BlockList;
    return entries.reduce((total, field, at) => (at % ENTRY_SIZE === 2 ? total + field : total), 0);
  }

  *readBlocks(read: BlockRead): Iterable<Uint8Array> {
    const { entries, files } = this.request.inputs.get(readKey(read)) as BlockList;
    const reader = new BlockFileReader();
    for (let at = 0; at < entries.length; at += ENTRY_SIZE) {
      const place = entries[at];
      const offset = entries[at + 1];
      const length = entries[at + 2];
      yield place === IN_ARENA
        ? this.thread.arena.bytes.subarray(offset, offset + length)
        : reader.read(files[place], { offset, length, checksum: entries[at + 3] });
    }
  }

  writeBlock(bucket: number, bytes: Uint8Array, records: number): void {
    this.#writer?.write(bucket, bytes, records);
  }

  book(timeLine: string, milliseconds: number): Promise<number> {
    return this.thread.driver.book(timeLine, milliseconds);
  }

  progress(recordsRead: number): void {
    void this.thread.driver.progress(this.request.id, recordsRead);
  }

  childProcess(pid: number, running: boolean): void {
    void this.thread.driver.childProcess(pid, running);
  }

  /** Adds where the blocks of a task that has succeeded are. */
  replyWith(outcome: TaskOutcome): TaskReply {
    const { sink } = this.request.task;
    if (!outcome.ok || !this.#writer) return { outcome };
    if (sink.kind === 'store' && !sink.diskOnly) outcome.output.metrics.spillBytes += this.#writer.fileBytes;
    return { outcome, stored: this.#writer.finish() };
  }

  close(): void {
    this.#writer?.close();
  }
}
