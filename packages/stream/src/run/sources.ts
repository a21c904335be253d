import { setTimeout } from 'node:timers/promises';
import { batchOf, copy, copyIfAble, show, ThreadfoldError } from '@threadfold/codec';
import { type Coordinator, connections } from '../connectors.ts';
import { arrivalsOf, type ReaderHost, read } from '../flow/readers.ts';
import type { Arrival } from '../flow/source-subtask.ts';
import type { Job } from '../plan/job.ts';
import type { NodeOf } from '../plan/nodes.ts';
import type { Plan } from '../plan/vertex.ts';
import type { CoordinatorState } from './coordinator-state.ts';
import type { Batch, Input } from './inputs.ts';

export interface SourcesSetup {
  job: Job;
  name: string;
  inputs: Input[];
  coordinator: CoordinatorState;
  warn(topic: unknown, message: string): void;
}

/** The main thread's side of a job's sources: it reads those that live here, and finds the partitions of others. */
export class Sources {
  readonly #coordinators = new Map<string, Coordinator>();
  #hasStarted = false;

  constructor(
    private readonly setup: SourcesSetup,
    private readonly host: ReaderHost & { readonly isBarrierInFlight: boolean },
  ) {}

  async open(): Promise<void> {
    const { job, name: stream, warn } = this.setup;
    for (const source of job.sources) {
      const coordinator = await connections
        .get(source.operator.input as object)
        ?.coordinator({ name: stream, warn: (message) => warn(message, message) });
      if (coordinator) this.#coordinators.set(job.nameOf(source), coordinator);
      if (coordinator && !this.setup.coordinator.ended) await this.#discover(job.nameOf(source), coordinator);
    }
  }

  /** `isReplayed` says that a source may be asked for the same records again. */
  start(plan: Plan, isReplayed: boolean, failed: (error: unknown) => void): void {
    const { host, setup } = this;
    for (const [index, source] of setup.job.sources.entries()) {
      const name = setup.job.nameOf(source);
      const vertex = plan.vertices.findIndex((each) => each.name === name);
      const coordinator = this.#coordinators.get(name);
      host.step(() => host.flow.broadcast(setup.coordinator.assignment(name)));
      if (coordinator) this.#keepDiscovering(name, coordinator).catch(failed);
      // A function that changes its argument must not change what a recovery will read.
      const copies = isReplayed && plan.mayMutateInstances.includes(true);
      if (host.flow.sources.has(vertex))
        read(vertex, (position) => this.#arrivals(source, setup.inputs[index], position, copies), host).catch(failed);
    }
  }

  async *#arrivals(
    { operator: { reading } }: NodeOf<'source'>,
    input: Input,
    position: unknown,
    copies: boolean,
  ): AsyncIterable<Arrival> {
    if (reading.from === 'worker') return yield* arrivalsOf(reading.splits, position, this.host);
    for await (const batch of input.read(position, this.host.signal)) {
      if (!Array.isArray(batch?.records)) {
        const message = `A source's read must give batches such as { records: [...], position }, but it gave ${show(batch)}.`;
        throw new ThreadfoldError('INVALID_ARGUMENT', message);
      }
      // A user's source may fill its array again.
      const records = copies
        ? batch.records.map(copyIfAble)
        : 'continues' in batch
          ? batch.records
          : batch.records.slice();
      yield {
        batch: batchOf(records),
        position: copy(batch.position),
        skipped: batch.skipped,
        continues: (batch as Batch).continues,
      };
    }
  }

  async #discover(name: string, coordinator: Coordinator): Promise<void> {
    const { host, setup } = this;
    const known = setup.coordinator.cursors[name] ?? [];
    const found = await coordinator.discover(known.map(({ position }) => position));
    // A union would wait for the barrier of a partition that was assigned after it.
    const mayAssign = () => !host.isBarrierInFlight && !host.flow.hasStopped;
    while (!mayAssign()) await host.latch.until(mayAssign);
    setup.coordinator.cursors[name] = [
      ...(setup.coordinator.cursors[name] ?? []),
      ...found.map((position) => ({ position, ended: false })),
    ];
    if (found.length > 0 && this.#hasStarted) host.flow.broadcast(setup.coordinator.assignment(name));
  }

  async #keepDiscovering(name: string, coordinator: Coordinator): Promise<void> {
    this.#hasStarted = true;
    while (coordinator.every < Infinity) {
      await setTimeout(coordinator.every, undefined, { signal: this.host.signal });
      await this.#discover(name, coordinator);
    }
  }

  /** The results up to these positions are safe. A user's source hears that only of a checkpoint. */
  async commit(cursors: CoordinatorState['cursors'], isCheckpoint: boolean): Promise<void> {
    const { job, inputs } = this.setup;
    for (const [index, source] of job.sources.entries()) {
      const positions = (cursors[job.nameOf(source)] ?? []).map(({ position }) => position);
      await this.#coordinators.get(job.nameOf(source))?.commit(positions);
      if (isCheckpoint && positions[0] !== undefined) await inputs[index].commit?.(positions[0]);
    }
  }

  get hasPartitions(): boolean {
    return this.#coordinators.size > 0;
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.#coordinators.values()].map((coordinator) => coordinator.close()));
  }
}
