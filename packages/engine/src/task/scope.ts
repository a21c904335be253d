import { classDirectory } from '@threadfold/closure';
import { type Batch, Codec } from '@threadfold/codec';
import type { TaskHost, TaskMetrics, TaskOutput, WorkStealing } from '../backend.ts';
import { withinHeap } from '../budget.ts';
import type { LawSampler } from '../laws/sampler.ts';
import type { Source, Task } from '../plan.ts';
import { LONGEST_BATCH } from '../storage/batch-size.ts';
import { BlockFileWriter } from '../storage/block-file.ts';
import type { BroadcastTable } from './broadcast-table.ts';
import { throwIfCancelled } from './cancellation.ts';
import type { FileBatches } from './failure-context.ts';
import { Functions } from './functions.ts';
import { type Holding, TaskMemory } from './memory.ts';
import { noNotices } from './notices.ts';
import { Profiler } from './profiler.ts';
import { Skipped } from './skipped.ts';

const PROGRESS_INTERVAL_MS = 200;

/** Every block of a shuffle or a spill passes through here, so a task that only merges runs can be cancelled too. */
class CancellableCodec extends Codec {
  override encodeBriefly(...args: Parameters<Codec['encodeBriefly']>): Uint8Array {
    throwIfCancelled();
    return super.encodeBriefly(...args);
  }

  override decode(...args: Parameters<Codec['decode']>): Batch {
    throwIfCancelled();
    return super.decode(...args);
  }
}

/** Tells the backend whenever an operator's size changes. */
class ReportedMemory extends TaskMemory {
  constructor(
    limit: number,
    private readonly host: TaskHost,
    outer?: TaskMemory,
  ) {
    super(limit, outer);
  }

  override hold(): Holding {
    const holding = super.hold();
    let held = 0;
    return {
      get allowance() {
        return holding.allowance;
      },
      resize: (bytes) => {
        this.host.reserveMemory?.(bytes - held);
        held = bytes;
        return holding.resize(bytes);
      },
    };
  }
}

const codec: Codec = new CancellableCodec(classDirectory);

/** What the parts of one running task share. */
export class TaskScope {
  readonly codec = codec;
  readonly functions: Functions;
  readonly memory: TaskMemory;
  readonly metrics: TaskMetrics = {
    recordsRead: 0,
    recordsWritten: 0,
    bytesWritten: 0,
    spillBytes: 0,
    groupedValues: 0,
    groupedKeys: 0,
    compiledRecords: 0,
    stolenSplits: 0,
    cpuMs: 0,
  };
  readonly profiler: Profiler | undefined;
  readonly skipped: Skipped;
  readonly notices = noNotices();
  readonly notes: TaskOutput['notes'] = { pruned: false, needsOrder: false };
  readonly samplers: LawSampler[] = [];
  /** The bytes of the task's collections, by payload id. */
  readonly collections = new Map<string, Uint8Array>();
  /** The shared tables of the task's broadcast joins. */
  readonly broadcastTables = new Map<Source, BroadcastTable>();
  /** A `take` shortens batches, so that the user's functions do not run far past what it needs. */
  readonly longestBatch: number;
  readonly stopsEarly: boolean;
  readonly readLimit: number;
  readonly compileAfter: number;
  readonly isRegrouped: boolean;
  readonly isChecksummed: boolean;
  /** One object, which the copies that `withOwnMemory` makes have in common. */
  private readonly state = { cleanUps: [] as (() => unknown)[], spillFiles: 0, lastProgress: performance.now() };

  constructor(
    readonly task: Task,
    readonly host: TaskHost,
    readonly fileBatches: FileBatches,
  ) {
    this.functions = new Functions((id) => host.fetchShared(id));
    this.profiler = task.probes && new Profiler(task.probes, host, this.metrics);
    this.skipped = new Skipped(task, fileBatches);
    this.memory = new ReportedMemory(withinHeap(host.memory), host);
    this.longestBatch = Math.min(LONGEST_BATCH, (task.sink.kind === 'collect' && task.sink.limit) || LONGEST_BATCH);
    this.stopsEarly = task.sink.kind === 'collect' && task.sink.limit !== undefined;
    this.readLimit = (task.sink.kind === 'collect' && task.sink.readLimit) || Infinity;
    this.compileAfter = task.compileAfter;
    this.isRegrouped = task.isRegrouped;
    this.isChecksummed = task.sink.kind === 'checksum' || (task.sink.kind === 'store' && !!task.sink.isChecksummed);
  }

  get optimizes(): boolean {
    return this.compileAfter < Infinity;
  }

  /** Undefined if no split of this task may run on another worker. */
  get stealing(): WorkStealing | undefined {
    // A retry runs alone, so that an error of its reducer can be traced back to the record's place in its file.
    const runsAlone = this.stopsEarly || this.readLimit < Infinity || this.host.attempt > 0;
    return this.task.splitting && !runsAlone ? this.host.stealing : undefined;
  }

  /**
   * The same scope, for operators whose order must not depend on what else the task does. A hash table's order changes
   * when it spills, so these spill as if they were alone. The rest of the task still makes room for what they hold.
   */
  withOwnMemory(): TaskScope {
    const memory = new ReportedMemory(this.memory.limit, this.host, this.memory);
    return Object.assign(Object.create(TaskScope.prototype), this, { memory });
  }

  countRead(records: number): void {
    this.metrics.recordsRead += records;
    const now = performance.now();
    if (now - this.state.lastProgress < PROGRESS_INTERVAL_MS) return;
    this.state.lastProgress = now;
    this.host.progress(this.metrics.recordsRead);
  }

  createSpillFile(): BlockFileWriter {
    const file = new BlockFileWriter(`${this.host.spillPrefix}${this.state.spillFiles++}`);
    this.onEnd(() => file.remove());
    return file;
  }

  /** Runs when the task ends, however it does. */
  onEnd(cleanUp: () => unknown): void {
    this.state.cleanUps.push(cleanUp);
  }

  async end(): Promise<void> {
    try {
      for (const cleanUp of this.state.cleanUps.splice(0)) await cleanUp();
    } finally {
      await this.functions.close();
    }
  }
}
