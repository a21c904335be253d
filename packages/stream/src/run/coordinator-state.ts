import { ThreadfoldError } from '@threadfold/codec';
import { JoinKeyTypes } from '@threadfold/engine';
import { applyFolderChanges, type FolderPosition } from '@threadfold/io';
import type { ControlEvent, StateGauge } from '../flow/control-events.ts';
import { addState, type States } from '../state/saved-state.ts';
import type { Cursor, Progress, StreamCounts } from '../state/stream-progress.ts';

const NO_STATE: StateGauge = { keys: 0, bytes: 0, diskBytes: 0 };

export const noProgress = (): Progress => ({
  tally: { recordsIn: 0, recordsOut: 0, watermark: null, lateRecords: 0, droppedRecords: 0, counters: new Map() },
  cursors: {},
  ended: false,
});

/** What the main thread knows of a stream, from the control events that have reached the sink. */
export class CoordinatorState {
  tally!: StreamCounts;
  cursors!: Record<string, Cursor[]>;
  ended = false;
  readonly joinKeys = new JoinKeyTypes();
  /** By thread: the share of the last interval for which its sources were blocked. */
  readonly backpressure = new Map<number, number>();
  readonly #lags = new Map<string, number>();
  readonly #states = new Map<string, ControlEvent & { kind: 'state' }>();
  readonly #currencies = new Map<string, { sign: string; file: string }>();
  #snapshots: States = {};
  /** By sink. */
  #parts: unknown[][] = [];
  #skipped: string[] = [];
  /** Of the skipped records that have not been taken. */
  skippedCharacters = 0;

  constructor() {
    this.load(noProgress());
  }

  get counts(): Omit<StreamCounts, 'counters'> & { counters: Record<string, number> } {
    return { ...this.tally, counters: Object.fromEntries(this.tally.counters) };
  }

  get gauges(): { lag: Record<string, number>; stateKeys: number; stateBytes: number; backpressure: number } {
    const { keys, bytes } = total([...this.#states.values()]);
    const backpressure = Math.max(0, ...this.backpressure.values());
    return { lag: Object.fromEntries(this.#lags), stateKeys: keys, stateBytes: bytes, backpressure };
  }

  /** The size of one keyed operator's state, on all workers or on one. */
  stateOf(operator: string, worker?: number): StateGauge {
    return total(
      [...this.#states.values()].filter(
        (state) => state.operator === operator && state.worker === (worker ?? state.worker),
      ),
    );
  }

  /** Tells a source's readers where to start. */
  assignment(source: string) {
    const cursors = this.cursors[source] ?? [{ position: undefined, ended: false }];
    return { kind: 'assign' as const, source, cursors };
  }

  save(): Progress {
    return { tally: this.tally, cursors: this.cursors, ended: this.ended };
  }

  load({ tally, cursors, ended }: Progress): void {
    Object.assign(this, { tally, cursors, ended });
    this.takeSnapshots();
    this.takeSkipped();
  }

  /** The skipped records since the last call, as lines of JSON. */
  takeSkipped(): string[] {
    this.skippedCharacters = 0;
    return this.#skipped.splice(0);
  }

  /** What the operators and a parallel sink's writers have attached to the barrier that has just arrived. */
  takeSnapshots(): { states: States; parts: unknown[][] } {
    const [states, parts] = [this.#snapshots, this.#parts];
    [this.#snapshots, this.#parts] = [{}, []];
    return { states, parts };
  }

  apply(event: Exclude<ControlEvent, { kind: 'warning' | 'late' | 'ack' }>): void {
    const { tally } = this;
    if (event.kind === 'state') this.#states.set(`${event.operator} ${event.worker}`, event);
    else if (event.kind === 'snapshot') addState(this.#snapshots, event.name, event.state);
    else if (event.kind === 'prepared') this.#parts[event.sink] = [...(this.#parts[event.sink] ?? []), event.part];
    else if (event.kind === 'keyType') this.joinKeys.add(event.key);
    else if (event.kind === 'currency') this.#checkCurrency(event);
    else if (event.kind === 'skipped') {
      this.#skipped.push(event.line);
      this.skippedCharacters += event.line.length;
    } else if (event.kind === 'read') {
      this.cursors[event.source] ??= [];
      const [cursors, { partition, cursor, changes }] = [this.cursors[event.source], event];
      const position = changes
        ? applyFolderChanges(cursors[partition]?.position as FolderPosition, changes)
        : cursor.position;
      cursors[partition] = { position, ended: cursor.ended };
      if (event.lag) this.#lags.set(...event.lag);
    } else {
      const { recordsIn = 0, recordsOut = 0, dropped = 0, watermark = Infinity, counted = [] } = event;
      tally.recordsIn += recordsIn;
      tally.recordsOut += recordsOut;
      tally.droppedRecords += dropped;
      if (Number.isFinite(watermark)) tally.watermark = Math.max(watermark, tally.watermark ?? watermark);
      for (const [name, amount] of counted) tally.counters.set(name, (tally.counters.get(name) ?? 0) + amount);
    }
  }

  #checkCurrency(event: ControlEvent & { kind: 'currency' }): void {
    const first = this.#currencies.get(event.column) ?? event;
    this.#currencies.set(event.column, first);
    if (first.sign === event.sign) return;
    const message = `The column ${event.column} is in ${first.sign} in ${first.file}, but also in ${event.sign} in ${event.file}. To mix currencies, declare it as 'string'.`;
    throw new ThreadfoldError('AMBIGUOUS_DATA', message);
  }
}

function total(shares: StateGauge[]): StateGauge {
  const add = (a: StateGauge, b: StateGauge) => ({
    keys: a.keys + b.keys,
    bytes: a.bytes + b.bytes,
    diskBytes: a.diskBytes + b.diskBytes,
  });
  return shares.reduce(add, NO_STATE);
}
