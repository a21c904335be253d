import type { Totals } from '@threadfold/monitor';

export type Status = 'running' | 'succeeded' | 'failed' | 'stopped';

/** Milliseconds since the run began. What still runs has no end. */
export interface Span {
  start: number;
  end?: number;
}

export interface Counts {
  recordsRead: number;
  recordsWritten: number;
  bytesWritten: number;
  spillBytes: number;
}

/** One try at a task. If it has an end but neither counts nor an error, it was cancelled. */
export interface Attempt extends Span {
  partition: number;
  /** Counts from 0. */
  attempt: number;
  worker: string;
  counts?: Counts;
  error?: string;
}

export interface Operator {
  rddId: number;
  operator: string;
  /** Such as `job.ts:12:5`. */
  site?: string;
  /** From `setName`. */
  name?: string;
}

export interface StoredData {
  id: number;
  kind: 'shuffle' | 'cache' | 'boundary';
}

/** What a stage builds of the records of a CSV, JSON or Parquet source. */
export interface ColumnsRead {
  format: string;
  /** Absent if the records are read whole. */
  names?: string[];
  /** The call whose function may use any part of a record, if that is the reason. */
  forcedBy?: string;
}

/** How a join spared work, once it had seen the size of one side. */
export interface JoinPlan {
  /** The operator and its line. */
  join: string;
  kind: 'broadcast' | 'filter';
  side: 'left' | 'right';
  records: number;
}

/** One line of a stage's plan. It is the `PlanStep` of the `stageEnd` event, with its place as text. */
export interface PlanStep {
  operator: string;
  site?: string;
  role?: string;
  notes: string[];
  depth: number;
  startsInput?: boolean;
  isOnlyFolded?: boolean;
  rowsIn?: number;
  rowsOut?: number;
  cpuMs?: number;
  isFused?: boolean;
  functionMs?: number;
  compilation?: string;
}

export interface StagePlan {
  /** Each step comes before its inputs. */
  steps: PlanStep[];
  notes: string[];
  cpuMs?: number;
}

export interface Stage extends Span, Counts {
  id: number;
  name: string;
  status: Status;
  preview: boolean;
  /** Sources first. */
  operators: Operator[];
  reads: StoredData[];
  writes?: StoredData;
  columns?: ColumnsRead[];
  joins?: JoinPlan[];
  /** Set once the stage has ended. */
  plan?: StagePlan;
  tasks: number;
  tasksDone: number;
  failedAttempts: number;
  attempts: Attempt[];
  /** Attempts for which the report had no room. They count in the stage's figures all the same. */
  attemptsLeftOut: number;
}

export interface Job extends Span {
  id: number;
  name: string;
  status: Status;
  error?: string;
  stages: Stage[];
}

export interface StreamSample {
  time: number;
  recordsIn: number;
  recordsOut: number;
  lateRecords: number;
  /** In event time. Null until there is one. */
  watermark: number | null;
}

export interface Stream extends Span {
  id: number;
  name: string;
  status: Status;
  error?: string;
  counters: Record<string, number>;
  /** The latest known, if the stream lasted long enough to report them. `lag` is in records for a partition, and in bytes for a path. */
  stateKeys?: number;
  stateBytes?: number;
  lag?: Record<string, number>;
  operators?: { id: string; keys: number; bytes: number; diskBytes?: number }[];
  /** From 0 to 1. */
  backpressure?: number;
  /** Its `time` is on the report's clock. */
  lastCheckpoint?: { time: number; durationMs: number; bytes: number };
  /** Running totals, oldest first. The last is the latest known. */
  samples: StreamSample[];
}

export interface Advice {
  kind: 'groupByKey' | 'skew' | 'recomputed' | 'unsplittable' | 'wholeRecords';
  /** Where it was last seen. */
  stageId: number;
  /** The operator and its line, or a file. */
  subject: string;
  finding: string;
  remedy: string;
}

/** The step that took the most CPU time in the whole run. */
export interface CostliestStep {
  /** The step and its line, or several that run in one loop. */
  subject: string;
  /** Where it was last seen. */
  stageId: number;
  cpuMs: number;
  /** Of the CPU time of all tasks, from 0 to 1. */
  share: number;
  /** Why it is not compiled, if it is not. */
  compilation?: string;
}

/** What `--report run.json` writes and the page shows. */
export interface Report {
  format: 'threadfold-report';
  version: 1;
  name: string;
  status: Status;
  error?: string;
  /** In milliseconds since 1970. */
  startTime: number;
  durationMs: number;
  /** Of the whole run, with the jobs and streams that are no longer listed. */
  totals: Totals;
  advice: Advice[];
  costliest?: CostliestStep;
  jobs: Job[];
  streams: Stream[];
}
