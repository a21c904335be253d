// Decides when the next micro-batch starts, and what it reads of each source.
import { setTimeout } from 'node:timers/promises';
import type { Arrival } from '../flow/source-subtask.ts';
import type { Latch } from '../latch.ts';
import type { NodeOf } from '../plan/nodes.ts';
import type { Plan } from '../plan/vertex.ts';
import type { AttemptSetup } from '../run/attempt.ts';
import type { Sources } from '../run/sources.ts';
import { BatchLog, type BatchRecord } from './batch-log.ts';
import type { BatchSizer } from './batch-size.ts';
import { DriverSource } from './driver-source.ts';
import type { PartitionedInput } from './protocol.ts';

/** How often partitions that have nothing are asked again. */
const POLL_MS = 20;
/** A source that is giving records is waited for until it has paused for `QUIET_MS`, but no longer than `LINGER_MS`. */
const [QUIET_MS, LINGER_MS] = [3, 100];
/** Without input, a stream that looks at the clock runs an empty batch this often. */
const TICK_MS = 500;
/** Any other runs one after this long, so that a union can warn of the input that it is waiting for. */
const STALL_MS = 5000;

export interface BatchInput {
  /** By vertex: what the driver has read. */
  arrivals: Map<number, { arrivals: Arrival[]; silenceMs: number }>;
  partitions: Map<number, PartitionedInput>;
  /** An estimate. */
  records: number;
  /** A source has failed, after all that is in this batch. */
  failure: { error: unknown } | undefined;
}

interface PlannedSource {
  vertex: number;
  name: string;
  /** As checkpoints know it. */
  id: string;
}

export class Trigger {
  readonly #onDriver: (PlannedSource & { source: DriverSource })[] = [];
  readonly #partitioned: (PlannedSource & { discoveredAt: number })[] = [];
  readonly #log: BatchLog | undefined;
  /** The partitions that the last batch read to their end, as `<vertex>/<partition>`. */
  #caughtUp = new Set<string>();
  /** When the last batch started, and whether it had any input. The first batch runs in any case. */
  #last: { at: number; hadInput: boolean } | undefined;

  constructor(
    private readonly setup: AttemptSetup,
    private readonly plan: Plan,
    private readonly sources: Sources,
    private readonly sizer: BatchSizer,
    private readonly latch: Latch,
  ) {
    const { job, coordinator, checkpoints } = setup;
    this.#log = checkpoints && new BatchLog(checkpoints.location);
    for (const node of job.sources) {
      const name = job.nameOf(node);
      const planned = {
        name,
        vertex: plan.vertices.findIndex((each) => each.name === name),
        id: job.descriptions.get(node)?.id as string,
      };
      if (sources.coordinatorOf(name)) this.#partitioned.push({ ...planned, discoveredAt: performance.now() });
      else if (!coordinator.cursors[name]?.[0]?.ended) this.#onDriver.push({ ...planned, source: this.#start(node) });
    }
  }

  #start(node: NodeOf<'source'>): DriverSource {
    const { job, coordinator } = this.setup;
    const position = coordinator.cursors[job.nameOf(node)]?.[0]?.position;
    const limit = () => this.sizer.records / job.sources.length;
    return new DriverSource(this.sources.arrivals(node, position, false), position, limit, this.latch.wake);
  }

  /** `isPaused` says whether a source or a partition is so far ahead of the others that it must wait for them. */
  async next(isPaused: (name: string) => boolean): Promise<BatchInput> {
    const { stopSignal, checkpoints } = this.setup;
    const active = this.#onDriver.filter(({ vertex }) => !isPaused(String(vertex)));
    const age = () => performance.now() - (this.#last?.at ?? -Infinity);
    const patience = this.plan.needsTicks ? TICK_MS : this.#last?.hadInput === false ? Infinity : STALL_MS;
    for (let readyAt = Infinity; ; ) {
      const partitions = await this.#ranges(isPaused);
      const ranges = [...partitions.values()].flatMap((input) => input.ranges);
      const hasInput = ranges.some((range) => range?.end !== undefined) || active.some(({ source }) => !source.isEmpty);
      const hasBacklog =
        ranges.some((range) => range && range.lag[1] > 0) ||
        active.some(({ source }) => source.isFull && !source.isEmpty);
      const now = performance.now();
      if (hasInput) readyAt = Math.min(readyAt, now);
      const isSettled =
        now - readyAt >= LINGER_MS || active.every(({ source }) => source.isFull || now - source.arrivedAt >= QUIET_MS);
      const isDue = hasBacklog || age() >= (checkpoints?.every ?? 0);
      const mustRun = stopSignal.aborted || active.some(({ source }) => source.failure);
      if (mustRun || (isDue && (hasInput ? isSettled : age() >= patience)))
        return this.#take(active, partitions, hasInput);
      await this.#pause(
        hasInput && isDue ? QUIET_MS : POLL_MS,
        () => !hasInput && active.some(({ source }) => !source.isEmpty),
      );
    }
  }

  async #pause(ms: number, isCutShort: () => boolean): Promise<void> {
    let isOver = false;
    void setTimeout(ms).then(() => {
      isOver = true;
      this.latch.wake();
    });
    await this.latch.until(() => isOver || isCutShort());
  }

  async #ranges(isPaused: (name: string) => boolean): Promise<Map<number, PartitionedInput>> {
    const [{ coordinator, job }, inputs] = [this.setup, new Map<number, PartitionedInput>()];
    for (const planned of this.#partitioned) {
      const [{ name, vertex, id }, source] = [planned, this.sources.coordinatorOf(planned.name)];
      if (performance.now() - planned.discoveredAt >= (source?.every as number)) {
        this.sources.assign(name, await this.sources.discover(name));
        planned.discoveredAt = performance.now();
      }
      const cursors = [...(coordinator.cursors[name] ?? [])];
      const wanted = cursors.map(({ position, ended }, partition) =>
        ended || isPaused(String(vertex)) || isPaused(`${vertex}/${partition}`) ? undefined : position,
      );
      const ranges =
        this.#log?.rangesFrom(
          id,
          cursors.map(({ position }) => position),
        ) ?? (await source?.nextRanges(wanted, this.sizer.records / job.sources.length));
      inputs.set(vertex, { cursors, ranges: ranges?.map((range) => range && { ...range, silenceMs: 0 }) ?? [] });
    }
    return inputs;
  }

  #take(
    active: (PlannedSource & { source: DriverSource })[],
    partitions: Map<number, PartitionedInput>,
    hadInput: boolean,
  ): BatchInput {
    const now = performance.now();
    const [elapsed, caughtUp, record] = [now - (this.#last?.at ?? now), new Set<string>(), new Map() as BatchRecord];
    const input: BatchInput = { arrivals: new Map(), partitions, records: 0, failure: undefined };
    for (const { vertex, id, name, source } of active) {
      const { arrivals, records } = source.take();
      input.arrivals.set(vertex, { arrivals, silenceMs: arrivals.length > 0 || source.isHolding ? 0 : elapsed });
      input.records += records;
      input.failure ??= source.failure;
      const from = (this.setup.coordinator.cursors[name] ?? []).map(({ position }) => position);
      // A followed folder's position may be large, and says nothing of where a batch ends.
      if (arrivals.length > 0 && !(from[0] instanceof Map)) record.set(id, { from, to: arrivals.at(-1)?.position });
    }
    for (const { vertex, id } of this.#partitioned) {
      const { cursors, ranges } = partitions.get(vertex) as PartitionedInput;
      for (const [partition, range] of ranges.entries()) {
        if (!range) continue;
        const key = `${vertex}/${partition}`;
        input.records += range.records;
        if (range.lag[1] === 0) caughtUp.add(key);
        // Waiting for messages counts as silence even if some came, or a partition of which a filter keeps nothing would never be idle.
        if (range.lag[1] === 0 && this.#caughtUp.has(key)) range.silenceMs = elapsed;
      }
      record.set(id, { from: cursors.map(({ position }) => position), ranges });
    }
    if (hadInput) this.#log?.write(record);
    [this.#last, this.#caughtUp] = [{ at: now, hadInput }, caughtUp];
    return input;
  }
}
