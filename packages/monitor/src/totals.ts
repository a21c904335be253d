import type { MonitoredEvent } from './events.ts';

const NOTHING = {
  jobs: 0,
  stages: 0,
  tasks: 0,
  failedAttempts: 0,
  shuffleRecords: 0,
  shuffleBytes: 0,
  spillBytes: 0,
  skippedRecords: 0,
  streams: 0,
  streamRecordsIn: 0,
  streamRecordsOut: 0,
  lateRecords: 0,
};

export type Totals = typeof NOTHING;

/** Adds up any number of jobs and streams in constant memory. A stage counts once it has ended. */
export class Tally {
  readonly totals: Totals = { ...NOTHING };
  readonly #streams = new Map<number, { recordsIn: number; recordsOut: number; lateRecords: number }>();

  add(event: MonitoredEvent): void {
    const { totals } = this;
    if (event.type === 'jobStart') totals.jobs++;
    else if (event.type === 'jobEnd') totals.skippedRecords += event.metrics.skipped.count;
    else if (event.type === 'stageStart') totals.stages++;
    else if (event.type === 'streamStart') totals.streams++;
    else if (event.type === 'stageEnd') {
      for (const name of ['tasks', 'failedAttempts', 'shuffleRecords', 'shuffleBytes', 'spillBytes'] as const)
        totals[name] += event.metrics[name];
    } else if (event.type === 'streamProgress' || event.type === 'streamEnd') {
      const before = this.#streams.get(event.streamId);
      totals.streamRecordsIn += event.recordsIn - (before?.recordsIn ?? 0);
      totals.streamRecordsOut += event.recordsOut - (before?.recordsOut ?? 0);
      totals.lateRecords += event.lateRecords - (before?.lateRecords ?? 0);
      if (event.type === 'streamEnd') this.#streams.delete(event.streamId);
      else this.#streams.set(event.streamId, event);
    }
  }
}
