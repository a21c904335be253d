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
  badRecordsPath: string | undefined;
  coordinator: CoordinatorState;
  warn(topic: unknown, message: string): void;
}

type ThreadHost = ReaderHost & { readonly isBarrierInFlight: boolean };

/** The main thread's side of a job's sources: it reads those that live here, and finds the partitions of others. */
export class Sources {
  readonly #coordinators = new Map<string, Coordinator>();

  constructor(
    private readonly setup: SourcesSetup,
    private readonly signal: AbortSignal,
  ) {}

  async open(): Promise<void> {
    const { job, name: stream, warn } = this.setup;
    for (const source of job.sources) {
      const coordinator = await connections
        .get(source.operator.input as object)
        ?.coordinator({ name: stream, warn: (message) => warn(message, message) });
      if (coordinator) this.#coordinators.set(job.nameOf(source), coordinator);
      if (coordinator && !this.setup.coordinator.ended)
        this.assign(job.nameOf(source), await this.discover(job.nameOf(source)));
    }
  }

  coordinatorOf(name: string): Coordinator | undefined {
    return this.#coordinators.get(name);
  }

  /** Starts reading, for a stream on threads. `isReplayed` says that a source may be asked for the same records again. */
  start(host: ThreadHost, plan: Plan, isReplayed: boolean, failed: (error: unknown) => void): void {
    const { setup } = this;
    for (const source of setup.job.sources) {
      const name = setup.job.nameOf(source);
      const vertex = plan.vertices.findIndex((each) => each.name === name);
      const coordinator = this.#coordinators.get(name);
      host.step(() => host.flow.broadcast(setup.coordinator.assignment(name)));
      if (coordinator) this.#keepDiscovering(name, coordinator.every, host).catch(failed);
      // A function that changes its argument must not change what a recovery will read.
      const copies = isReplayed && plan.mayMutateInstances.includes(true);
      if (host.flow.sources.has(vertex))
        read(vertex, (position) => this.arrivals(source, position, copies), host).catch(failed);
    }
  }

  /** For a source that is not read by partition. With `copies`, the records are not the source's own objects. */
  async *arrivals(source: NodeOf<'source'>, position: unknown, copies: boolean): AsyncIterable<Arrival> {
    const [{ job, inputs, badRecordsPath }, { reading }] = [this.setup, source.operator];
    if (reading.from === 'worker')
      return yield* arrivalsOf(reading.splits, position, this.signal, badRecordsPath !== undefined);
    for await (const batch of inputs[job.sources.indexOf(source)].read(position, this.signal)) {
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

  /** The positions at which a source's new partitions start. */
  discover(name: string): Promise<unknown[]> {
    const known = this.setup.coordinator.cursors[name] ?? [];
    return (this.#coordinators.get(name) as Coordinator).discover(known.map(({ position }) => position));
  }

  assign(name: string, found: unknown[]): void {
    const { cursors } = this.setup.coordinator;
    cursors[name] = [...(cursors[name] ?? []), ...found.map((position) => ({ position, ended: false }))];
  }

  async #keepDiscovering(name: string, every: number, host: ThreadHost): Promise<void> {
    while (every < Infinity) {
      await setTimeout(every, undefined, { signal: this.signal });
      const found = await this.discover(name);
      // A union would wait for the barrier of a partition that was assigned after it.
      const mayAssign = () => !host.isBarrierInFlight && !host.flow.hasStopped;
      while (!mayAssign()) await host.latch.until(mayAssign);
      this.assign(name, found);
      if (found.length > 0) host.flow.broadcast(this.setup.coordinator.assignment(name));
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
