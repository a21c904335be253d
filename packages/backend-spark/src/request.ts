import { serialize } from 'node:v8';
import { bucketCountOf, divideBudget, initialHeapMb, type MicroBatch, type Sink, type Stage } from '@threadfold/engine';
import type { Message } from './frames.ts';
import type { MicroBatchRequest, Place, RunRequest, ShippedPackage, StageSetup } from './protocol.ts';
import type { SparkSettings } from './settings.ts';
import { CLIENTS, Shipper } from './shipping/shipper.ts';

/** No one knows which processes have heard of a dropped broadcast, so the latest are named with every stage. */
const MOST_FORGOTTEN = 64;
/** The same nursery and stack as a worker thread has. */
const V8_FLAGS = ['--max-semi-space-size=16', '--stack-size=3900'];

export interface StageRequest<Header = RunRequest> extends Message<Header> {
  /** What the bridge may ask for, by id. */
  payloads: Stage['shared'];
  packages: ShippedPackage[];
}

/** Describes stages to the bridge. */
export class RequestMaker {
  readonly #shipper: Shipper;
  readonly #budget: ReturnType<typeof divideBudget>;
  #forgotten: string[] = [];

  constructor({ distFolder, memory, workers }: SparkSettings) {
    this.#shipper = new Shipper(distFolder);
    this.#budget = divideBudget(memory, workers);
  }

  forget(id: string): void {
    this.#forgotten = [...this.#forgotten, id].slice(-MOST_FORGOTTEN);
  }

  make(stage: Stage, inputs: Place[][], cut: boolean): StageRequest {
    const { sink } = stage.tasks[0];
    const tasks = stage.tasks.map((task) => serialize(task));
    const { fetched, clients } = needsOf(stage);
    const { archives, packages, entry } = this.#shipper.ship(stage.packages, clients);
    this.#forgotten = this.#forgotten.filter((id) => !stage.shared.has(id));
    const setup: StageSetup = {
      taskMemory: this.#budget.taskMemory,
      packages,
      forget: this.#forgotten,
      timeZone: process.env.TZ,
    };
    const header: RunRequest = {
      type: 'run',
      stage: stage.id,
      job: stage.jobId,
      name: stage.name,
      tasks: stage.tasks.map(({ partition }, index) => ({ partition, inputs: inputs[index] })),
      keep: keepingOf(sink),
      buckets: bucketCountOf(sink),
      cut,
      payloads: [...fetched.keys()],
      archives: [...archives.keys()],
      nodeArguments: this.#nodeArguments(entry),
    };
    return { header, parts: [serialize(setup), ...tasks], payloads: withArchives(fetched, archives), packages };
  }

  makeMicroBatch(microBatch: MicroBatch, id: number, executors: string[]): StageRequest<MicroBatchRequest> {
    const { group, name, subtasks, stages, shared, clients, isLast = false } = microBatch;
    const { archives, packages, entry } = this.#shipper.ship(
      microBatch.packages,
      clients.map((client) => CLIENTS[client]),
    );
    const widths = stages.map((tasks) => tasks.length);
    const setup: StageSetup = {
      taskMemory: this.#budget.taskMemory,
      packages,
      forget: [],
      timeZone: process.env.TZ,
      microBatch: { widths, subtasks, isLast },
    };
    const header: MicroBatchRequest = {
      ...{ type: 'microBatch', stage: id, group, name, widths, executors, isLast },
      payloads: [...shared.keys()],
      archives: [...archives.keys()],
      nodeArguments: this.#nodeArguments(entry),
    };
    return { header, parts: [serialize(setup), ...stages.flat()], payloads: withArchives(shared, archives), packages };
  }

  #nodeArguments(entry: string): string[] {
    const heapMb = this.#budget.workerHeapMb;
    return [`--max-old-space-size=${heapMb}`, `--initial-old-space-size=${initialHeapMb(heapMb)}`, ...V8_FLAGS, entry];
  }
}

function withArchives(shared: Stage['shared'], archives: Map<string, Uint8Array>): Stage['shared'] {
  return new Map([...shared, ...[...archives].map(([id, bytes]) => [id, { bytes }] as const)]);
}

function keepingOf(sink: Sink): RunRequest['keep'] {
  if (sink.kind !== 'store') return 'nothing';
  if (sink.placement) return 'shuffle';
  return sink.diskOnly ? 'disk' : 'memory';
}

/** Each fetched payload costs Spark a broadcast, so those that ride along in the tasks are left out. */
function needsOf({ shared, tasks }: Stage): { fetched: Stage['shared']; clients: Set<string> } {
  const clients = new Set<string>();
  const fetched = new Map(shared);
  const seen = new Set<object>(tasks);
  for (const value of seen) {
    if ('id' in value && 'bytes' in value && shared.get(value.id as string)?.bytes === value.bytes) {
      fetched.delete(value.id as string);
    }
    if ('connector' in value && value.connector === 'postgres') clients.add(CLIENTS.postgres);
    for (const inner of Object.values(value)) {
      if (typeof inner === 'string' && inner.startsWith('s3://')) clients.add(CLIENTS.s3);
      if (typeof inner === 'object' && inner !== null && !ArrayBuffer.isView(inner)) seen.add(inner);
    }
  }
  return { fetched, clients };
}
