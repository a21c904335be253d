import type { MonitoredEvent, StreamCounts } from './events.ts';

/** Only so many finished stages keep their bars while their job goes on. */
const MOST_FINISHED = 4;

export interface StageActivity {
  jobId: number;
  name: string;
  start: number;
  end?: number;
  tasks: number;
  done: number;
  failedAttempts: number;
  /** By the tasks that are done, and by partition for those that run. */
  recordsRead: number;
  reading: Map<number, number>;
}

export interface StreamActivity extends StreamCounts {
  name: string;
  start: number;
}

/** What is going on right now. It keeps nothing of a job or stream that has ended. */
export class Activity {
  readonly stages = new Map<number, StageActivity>();
  readonly streams = new Map<number, StreamActivity>();
  readonly #jobs = new Set<number>();

  get idle(): boolean {
    return this.#jobs.size + this.streams.size === 0;
  }

  apply(event: MonitoredEvent): void {
    const stage = 'stageId' in event ? this.stages.get(event.stageId) : undefined;
    switch (event.type) {
      case 'jobStart':
        this.#jobs.add(event.jobId);
        break;
      case 'stageStart': {
        const { stageId, jobId, name, tasks } = event;
        const counts = { done: 0, failedAttempts: 0, recordsRead: 0, reading: new Map() };
        this.stages.set(stageId, { jobId, name, tasks, start: performance.now(), ...counts });
        break;
      }
      case 'taskProgress':
        stage?.reading.set(event.partition, event.recordsRead);
        break;
      case 'taskEnd':
        if (!stage) break;
        stage.reading.delete(event.partition);
        stage.recordsRead += event.counts?.recordsRead ?? 0;
        if (event.counts) stage.done++;
        else stage.failedAttempts++;
        break;
      case 'stageEnd': {
        if (stage) stage.end = performance.now();
        const finished = [...this.stages].filter(([, { end }]) => end !== undefined);
        if (finished.length > MOST_FINISHED) this.stages.delete(finished[0][0]);
        break;
      }
      case 'jobEnd':
        this.#jobs.delete(event.jobId);
        for (const [id, { jobId }] of this.stages) if (jobId === event.jobId) this.stages.delete(id);
        break;
      case 'streamStart': {
        const counts = { recordsIn: 0, recordsOut: 0, lateRecords: 0 };
        this.streams.set(event.streamId, { name: event.name, start: performance.now(), ...counts });
        break;
      }
      case 'streamProgress': {
        const { streamId, recordsIn, recordsOut, lateRecords } = event;
        Object.assign(this.streams.get(streamId) ?? {}, { recordsIn, recordsOut, lateRecords });
        break;
      }
      case 'streamEnd':
        this.streams.delete(event.streamId);
    }
  }
}
