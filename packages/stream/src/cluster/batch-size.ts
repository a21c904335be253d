// Chooses how many records the next micro-batch reads. A batch costs a Spark job and a checkpoint, so a backlog is best read in
// large ones. They are bounded by their duration, and by the memory that their messages take in a task and on the driver.

/** For each subtask. The first batch is small, since nothing is known yet of what a record costs. */
const FIRST_RECORDS = 1 << 14;
const FEWEST_RECORDS = 64;
const MOST_GROWTH = 8;
const TARGET_MS = 3000;
const MOST_BYTES = { task: 96 << 20, driver: 64 << 20 };

export interface BatchCost {
  records: number;
  ms: number;
  /** The largest input of a task, and all that came back to the driver. */
  taskBytes: number;
  driverBytes: number;
}

export class BatchSizer {
  records: number;
  /** The duration of the quickest batch so far, which no smaller size would save. */
  #fixedMs = Infinity;

  constructor(subtasks: number) {
    this.records = FIRST_RECORDS * subtasks;
  }

  observe({ records, ms, taskBytes, driverBytes }: BatchCost): void {
    this.#fixedMs = Math.min(this.#fixedMs, ms);
    if (records === 0) return;
    const room = Math.min(
      (TARGET_MS + this.#fixedMs) / ms,
      MOST_BYTES.task / taskBytes,
      MOST_BYTES.driver / driverBytes,
    );
    // A small batch says little about how large one could be, so it lowers the size only if it went over a limit.
    const fitting = records * Math.min(room, MOST_GROWTH);
    this.records = Math.max(FEWEST_RECORDS, Math.ceil(room < 1 ? fitting : Math.max(this.records, fitting)));
  }
}
