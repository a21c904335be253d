// Measures the sources and steps of one task, for `explain({ analyze: true })`. Other tasks have no profiler.
//
// Operators pull batches from each other, so exactly one of them runs at a time. The profiler reads the CPU clock
// whenever control passes to another, and charges the time since the last reading to the one that ran. Steps that are
// fused into a loop never pass control, so the loop's time goes to the operator that owns it.
import type { Batch, Batches } from '@threadfold/codec';
import type { Loop, Refusal, StepCounters } from '@threadfold/compiler';
import type { TaskHost, TaskMetrics } from '../backend.ts';
import { isSync } from '../flow.ts';
import type { Source, Step } from '../plan.ts';
import { cpuTime } from './cpu-time.ts';

/** The id under which a task's sink is measured. */
export const SINK_PROBE = 0;

export interface StepProfile extends StepCounters {
  probe: number;
  /** The probe that has the CPU time of this step's loop, which may be its own. */
  owner: number;
  cpuMs: number;
  /** The records that a source examined, including those that a scan's predicates dropped. */
  rowsRead: number;
  /** Absent for a step in the middle of a loop, whose output follows from its input and its counters. */
  rowsOut?: number;
  /** The input records of the step's loops, and those of them that it handled in compiled code. */
  loopRows: number;
  compiledRows: number;
  refusals: Refusal[];
}

/** Opens an operator. In an analyzed job, it is measured under the last of these parts that has a probe. */
export function measured(
  parts: (Source | Step)[],
  { profiler }: { profiler?: Profiler },
  open: () => Batches,
): Batches {
  const profile = profiler && parts.map((part) => profiler.profileOf(part)).findLast(Boolean);
  return profile ? profiler.measure(profile, open) : open();
}

export class Profiler {
  readonly #profiles = new Map<number, StepProfile>();
  readonly #loops: { loop: Loop; reducer?: StepProfile }[] = [];
  #running = this.#profile(SINK_PROBE);
  #cpuMs = 0;
  #rowsRead = 0;

  constructor(
    private readonly probes: Map<Source | Step, number>,
    private readonly host: TaskHost,
    private readonly metrics: TaskMetrics,
  ) {}

  /** Leaves out the time so far, in which the task loaded its functions. */
  start(): void {
    this.#cpuMs = cpuTime(this.host);
  }

  profileOf(part: Source | Step): StepProfile | undefined {
    const probe = this.probes.get(part);
    return probe === undefined ? undefined : this.#profile(probe);
  }

  measure(profile: StepProfile, open: () => Batches): Batches {
    profile.rowsOut ??= 0;
    const consumer = this.#switchTo(profile);
    try {
      const batches = open();
      return isSync(batches) ? this.#pullSync(profile, batches) : this.#pullAsync(profile, batches);
    } finally {
      this.#switchTo(consumer);
    }
  }

  /** Notes a loop that the running operator has made. */
  addLoop(loop: Loop, reduces: boolean): void {
    for (const { counters } of loop.steps) if (counters) (counters as StepProfile).owner = this.#running.probe;
    this.#loops.push({ loop, reducer: reduces ? this.#running : undefined });
  }

  /** Gives a function that counts the rows which the running reducer has handled in compiled code outside any loop. */
  compiledRowCounter(): (rows: number) => void {
    const reducer = this.#running;
    return (rows) => {
      reducer.loopRows += rows;
      reducer.compiledRows += rows;
    };
  }

  finish(): StepProfile[] {
    this.#switchTo(this.#running);
    for (const { loop, reducer } of this.#loops) {
      const profiles = [...loop.steps.map(({ counters }) => counters as StepProfile | undefined), reducer];
      for (const [step, profile] of profiles.entries()) {
        const { records, compiled, refusal } = loop.compilationOf(step);
        if (!profile || records === 0) continue;
        profile.loopRows += records;
        profile.compiledRows += compiled;
        if (refusal) profile.refusals.push(refusal);
      }
    }
    return [...this.#profiles.values()];
  }

  #profile(probe: number): StepProfile {
    if (!this.#profiles.has(probe)) {
      const rows = { rowsRead: 0, dropped: 0, emitted: 0, loopRows: 0, compiledRows: 0 };
      this.#profiles.set(probe, { probe, owner: probe, cpuMs: 0, calls: 0, callMs: 0, refusals: [], ...rows });
    }
    return this.#profiles.get(probe) as StepProfile;
  }

  /** Gives the operator that ran until now. */
  #switchTo(next: StepProfile): StepProfile {
    const [previous, cpuMs, rowsRead] = [this.#running, cpuTime(this.host), this.metrics.recordsRead];
    previous.cpuMs += cpuMs - this.#cpuMs;
    previous.rowsRead += rowsRead - this.#rowsRead;
    [this.#running, this.#cpuMs, this.#rowsRead] = [next, cpuMs, rowsRead];
    return previous;
  }

  *#pullSync(profile: StepProfile, batches: Iterable<Batch>): Iterable<Batch> {
    const caller = { profile: this.#switchTo(profile) };
    try {
      for (const batch of batches) yield* this.#handOver(batch, profile, caller);
    } finally {
      this.#switchTo(caller.profile);
    }
  }

  async *#pullAsync(profile: StepProfile, batches: AsyncIterable<Batch>): AsyncIterable<Batch> {
    const caller = { profile: this.#switchTo(profile) };
    try {
      for await (const batch of batches) yield* this.#handOver(batch, profile, caller);
    } finally {
      this.#switchTo(caller.profile);
    }
  }

  *#handOver(batch: Batch, profile: StepProfile, caller: { profile: StepProfile }): Iterable<Batch> {
    profile.rowsOut = (profile.rowsOut ?? 0) + batch.length;
    this.#switchTo(caller.profile);
    try {
      yield batch;
    } finally {
      caller.profile = this.#switchTo(profile);
    }
  }
}
