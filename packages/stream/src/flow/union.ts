import type { Chunk, Receiver, Stateful } from './chunk.ts';

/** An input that is this many elements ahead of the others is asked to pause. */
const MOST_WAITING = 1 << 14;

interface Input {
  watermark: number;
  idle: boolean;
  /** Elements that wait for the other inputs, and the index of the first one left in `chunks[0]`. */
  chunks: Required<Pick<Chunk, 'values' | 'times' | 'marks'>>[];
  at: number;
  waiting: number;
}

export interface UnionMode {
  /**
   * Merge by watermark instead of by arrival, so that timing decides neither what is late nor the order of values.
   * In front of a time window that delays nothing, since windows wait for the slowest input anyway.
   */
  aligned: boolean;
  /** Whether an input may be paused just now. */
  mayHold(): boolean;
}

/** Joins streams. Its watermark is the lowest of its active inputs', and never falls. */
export class Union implements Stateful {
  #inputs: Input[];
  #watermark = -Infinity;

  constructor(
    count: number,
    private readonly mode: UnionMode,
    private readonly next: Receiver,
  ) {
    this.#inputs = Array.from({ length: count }, () => ({
      watermark: -Infinity,
      idle: false,
      chunks: [],
      at: 0,
      waiting: 0,
    }));
  }

  input(index: number): Receiver {
    return {
      push: (chunk) => this.#accept(this.#inputs[index], chunk),
      isFull: () => this.next.isFull() || (this.#inputs[index].waiting >= MOST_WAITING && this.mode.mayHold()),
    };
  }

  #accept(input: Input, { values, times, marks, watermark, idle = false }: Chunk): void {
    input.watermark = watermark;
    input.idle = idle;
    if (times && marks && values.length > 0) {
      input.chunks.push({ values, times, marks });
      input.waiting += values.length;
    }
    const merged = times || values.length === 0 ? this.#merge() : { values };
    const open = this.#inputs.filter((each) => each.watermark < Infinity);
    const isIdle = open.length > 0 && open.every((each) => each.idle);
    // Idleness closes no window that some input's own watermark would not have closed.
    const highest = Math.max(...open.map((each) => each.watermark));
    this.#raise(open.length === 0 ? Infinity : isIdle ? highest : this.#lowest());
    this.next.push({ ...merged, watermark: this.#watermark, idle: isIdle });
  }

  #merge(): Pick<Chunk, 'values' | 'times' | 'marks'> {
    const values: unknown[] = [];
    const times: number[] = [];
    const marks: number[] = [];
    for (let input = this.#nextInput(); input && input.waiting > 0; input = this.#nextInput()) {
      const chunk = input.chunks[0];
      this.#raise(this.#lowest());
      values.push(chunk.values[input.at]);
      times.push(chunk.times[input.at]);
      marks.push(this.#watermark);
      input.waiting--;
      if (++input.at < chunk.values.length) continue;
      input.chunks.shift();
      input.at = 0;
    }
    return values.length > 0 ? { values, times: new Float64Array(times), marks: new Float64Array(marks) } : { values };
  }

  /** The input whose element comes next. If it has none yet, all wait for it. */
  #nextInput(): Input | undefined {
    let first: Input | undefined;
    for (const input of this.#inputs) {
      const competes = input.waiting > 0 || (this.mode.aligned && this.#counts(input));
      if (competes && (!first || markOf(input) < markOf(first))) first = input;
    }
    return first;
  }

  /** An input that was idle counts again only once it has caught up. */
  #counts(input: Input): boolean {
    const isActive = input.waiting > 0 || (!input.idle && input.watermark < Infinity);
    return isActive && markOf(input) >= this.#watermark;
  }

  #lowest(): number {
    let lowest = Infinity;
    for (const input of this.#inputs) if (this.#counts(input)) lowest = Math.min(lowest, markOf(input));
    return lowest < Infinity ? lowest : this.#watermark;
  }

  #raise(watermark: number): void {
    if (watermark > this.#watermark) this.#watermark = watermark;
  }

  save(): { inputs: Input[]; watermark: number } {
    return { inputs: this.#inputs, watermark: this.#watermark };
  }

  load({ inputs, watermark }: ReturnType<Union['save']>): void {
    this.#inputs = inputs;
    this.#watermark = watermark;
  }
}

/** The watermark under which the input's next element arrives. */
function markOf({ waiting, chunks, at, watermark }: Input): number {
  return waiting > 0 ? chunks[0].marks[at] : watermark;
}
