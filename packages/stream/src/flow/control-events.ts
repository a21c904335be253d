import { ThreadfoldError } from '@threadfold/codec';
import type { Ack } from './in-flight-limit.ts';

/** How far a source, or one of its partitions, has been read. */
export interface Cursor {
  position: unknown;
  ended: boolean;
}

export interface LateElements {
  kind: 'late';
  vertex: number;
  sequences: number[];
  /** Unless the operator has an `onLate`, only the first element is here. */
  block: Uint8Array;
  /** Of the first. */
  time: number;
  watermark: number;
  cause: string | undefined;
}

/** What the main thread needs to know. Notes travel with the elements, so at a barrier all have arrived. */
export type ControlEvent =
  | { kind: 'read'; source: string; partition: number; cursor: Cursor; lag?: [partition: string, records: number] }
  | { kind: 'counts'; recordsIn?: number; dropped?: number; watermark?: number; counted?: [string, number][] }
  | { kind: 'state'; operator: string; worker: number; keys: number; bytes: number }
  | { kind: 'warning'; topic: string; message: string }
  | { kind: 'currency'; column: string; sign: string; file: string }
  | LateElements
  | Ack;

/** A stream's cumulative counts. They are part of each checkpoint, so a replay counts nothing twice. */
export interface StreamCounts {
  recordsIn: number;
  recordsOut: number;
  watermark: number | null;
  lateRecords: number;
  droppedRecords: number;
  counters: Map<string, number>;
}

/** What the notes add up to. */
export class CoordinatorState {
  tally: StreamCounts = {
    recordsIn: 0,
    recordsOut: 0,
    watermark: null,
    lateRecords: 0,
    droppedRecords: 0,
    counters: new Map(),
  };
  /** By the source's name and then by partition. */
  cursors: Record<string, Cursor[]> = {};
  /** Whether the end of input has reached the sink. */
  ended = false;
  readonly #lags = new Map<string, number>();
  readonly #states = new Map<string, ControlEvent & { kind: 'state' }>();
  readonly #currencies = new Map<string, { sign: string; file: string }>();

  get counts(): Omit<StreamCounts, 'counters'> & { counters: Record<string, number> } {
    return { ...this.tally, counters: Object.fromEntries(this.tally.counters) };
  }

  get gauges(): { lag: Record<string, number>; stateKeys: number; stateBytes: number } {
    const total = (name: 'keys' | 'bytes') => [...this.#states.values()].reduce((sum, state) => sum + state[name], 0);
    return { lag: Object.fromEntries(this.#lags), stateKeys: total('keys'), stateBytes: total('bytes') };
  }

  /** The size of one keyed operator's state, on all workers. */
  stateOf(operator: string): { keys: number; bytes: number } {
    const shares = [...this.#states.values()].filter((state) => state.operator === operator);
    return shares.reduce((a, b) => ({ keys: a.keys + b.keys, bytes: a.bytes + b.bytes }), { keys: 0, bytes: 0 });
  }

  /** Tells a source's readers where to start. */
  assignment(source: string) {
    const cursors = this.cursors[source] ?? [{ position: undefined, ended: false }];
    return { kind: 'assign' as const, source, cursors };
  }

  save(): Pick<CoordinatorState, 'tally' | 'cursors' | 'ended'> {
    return { tally: this.tally, cursors: this.cursors, ended: this.ended };
  }

  load({ tally, cursors, ended }: ReturnType<CoordinatorState['save']>): void {
    Object.assign(this, { tally, cursors, ended });
  }

  enter(event: Exclude<ControlEvent, { kind: 'warning' | 'late' | 'ack' }>): void {
    const { tally } = this;
    if (event.kind === 'state') this.#states.set(`${event.operator} ${event.worker}`, event);
    else if (event.kind === 'read') {
      this.cursors[event.source] ??= [];
      this.cursors[event.source][event.partition] = event.cursor;
      if (event.lag) this.#lags.set(...event.lag);
    } else if (event.kind === 'counts') {
      const { recordsIn = 0, dropped = 0, watermark = Infinity, counted = [] } = event;
      tally.recordsIn += recordsIn;
      tally.droppedRecords += dropped;
      if (Number.isFinite(watermark)) tally.watermark = Math.max(watermark, tally.watermark ?? watermark);
      for (const [name, amount] of counted) tally.counters.set(name, (tally.counters.get(name) ?? 0) + amount);
    } else {
      const first = this.#currencies.get(event.column) ?? event;
      this.#currencies.set(event.column, first);
      if (first.sign === event.sign) return;
      const message = `The column ${event.column} is in ${first.sign} in ${first.file}, but also in ${event.sign} in ${event.file}. To mix currencies, declare it as 'string'.`;
      throw new ThreadfoldError('AMBIGUOUS_DATA', message);
    }
  }
}
