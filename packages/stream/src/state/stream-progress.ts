// The main thread's part of a checkpoint. These property names are stored, and so cannot change.

/** How far a source, or one of its partitions, has been read. */
export interface Cursor {
  position: unknown;
  ended: boolean;
}

/** A stream's cumulative counts. They are part of each checkpoint, so a replay counts nothing twice. */
export interface StreamCounts {
  recordsIn: number;
  recordsOut: number;
  watermark: number | null;
  lateRecords: number;
  droppedRecords: number;
  counters: Map<string, number>;
}

export interface Progress {
  tally: StreamCounts;
  /** By the source's name and then by partition. */
  cursors: Record<string, Cursor[]>;
  /** Whether the end of input has reached the sink. */
  ended: boolean;
}
