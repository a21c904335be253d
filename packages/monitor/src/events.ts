/** Counted from the start of the stream. */
export interface StreamCounts {
  recordsIn: number;
  recordsOut: number;
  lateRecords: number;
}

interface StageFigures {
  tasks: number;
  failedAttempts: number;
  shuffleRecords: number;
  shuffleBytes: number;
  spillBytes: number;
}

interface TaskIds {
  stageId: number;
  partition: number;
}

/** As much of a context's events as this package reads. */
export type MonitoredEvent =
  | { type: 'jobStart'; jobId: number }
  | { type: 'jobEnd'; jobId: number; metrics: { skipped: { count: number } } }
  | { type: 'stageStart'; jobId: number; stageId: number; name: string; tasks: number }
  | { type: 'stageEnd'; stageId: number; metrics: StageFigures }
  | { type: 'taskStart' }
  | ({ type: 'taskProgress'; recordsRead: number } & TaskIds)
  | ({ type: 'taskEnd'; counts?: { recordsRead: number } } & TaskIds)
  | { type: 'streamStart'; streamId: number; name: string }
  | ({ type: 'streamProgress' | 'streamEnd'; streamId: number } & StreamCounts);
