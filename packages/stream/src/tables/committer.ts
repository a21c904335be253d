// The main thread's side of a table sink: parquetSink, deltaSink or postgresSink.
//
// The rows between two checkpoints are one write, much like a save of an RDD. `begin` gives its target, which the workers
// stage their rows in (staging.ts). At the next checkpoint `prepare` checks their parts, the checkpoint stores the result, and
// `commit` publishes it. After a restart the stored result is committed again, so `commit` must be idempotent.
import { committedForms } from '../connectors.ts';
import type { TableSink } from '../types.ts';

export type TableKind = 'parquet' | 'delta' | 'postgres';

/** How one kind of table is written. `Prepared` is plain data, and is stored in checkpoints. */
export interface TableOutput<Part = never, Prepared = unknown> {
  begin(): unknown;
  prepare(parts: Part[]): Promise<Prepared | undefined>;
  /** `number` counts the sink's writes, over all runs. */
  commit(prepared: Prepared, number: number): unknown;
  /** Removes all that this sink has staged, in any run. */
  discard(): unknown;
  /** Lets go of connections, and keeps what is staged. */
  release?(): unknown;
}

export interface OutputContext {
  /** It stays the same for as long as the stream resumes from its checkpoints. */
  sinkId: string;
  isCheckpointed: boolean;
  signal: AbortSignal;
  warn(message: string): void;
}

export interface TableDefinition {
  kind: TableKind;
  /** Its path or table, by which a checkpoint tells it from the other sinks of its run. */
  name: string;
  /** The default of the option `ordered`. */
  isOrdered: boolean;
  open(context: OutputContext): TableOutput | Promise<TableOutput>;
}

/** What a checkpoint holds of a table sink. */
interface SinkState {
  sinkId: string;
  /** The number of writes so far. */
  writes: number;
  /** Of the last write, if it belongs to this checkpoint. */
  prepared?: unknown;
}

export const tableSinks = new WeakMap<object, TableDefinition>();

export function tableSink(definition: TableDefinition): TableSink {
  const sink = Object.freeze({ table: definition.kind });
  tableSinks.set(sink, definition);
  return sink;
}

/** For one run of a stream. */
export class TableCommitter {
  #output: TableOutput | undefined;
  #state!: SinkState;
  /** It is reused across checkpoints that have no rows, so that an idle stream does not touch its table. */
  #target: unknown;
  /** Whether a checkpoint may have promised what is staged. */
  #isPromised = false;
  #isCheckpointed = false;

  constructor(readonly definition: TableDefinition) {
    // Parquet files may be moved or compacted while the stream is stopped, and a restart could then not tell that they were
    // committed. So after a clean stop, the checkpoint no longer lists them.
    if (definition.kind === 'parquet')
      committedForms.set(this, ({ sinkId, writes }: SinkState) => ({ sinkId, writes }));
  }

  /** Is called for each attempt. */
  async open(restored: unknown, context: Omit<OutputContext, 'sinkId'>): Promise<void> {
    await this.#output?.release?.();
    this.#state = (restored as SinkState | undefined) ?? {
      sinkId: crypto.randomUUID().replaceAll('-', '').slice(-16),
      writes: 0,
    };
    [this.#target, this.#isPromised, this.#isCheckpointed] = [undefined, true, context.isCheckpointed];
    this.#output = await this.definition.open({ ...context, sinkId: this.#state.sinkId });
    await this.commit(this.#state);
    await this.#output.discard();
  }

  async begin(): Promise<unknown> {
    this.#target ??= await this.#output?.begin();
    return this.#target;
  }

  /** `parts` has a list from each writer that has staged something. */
  async prepare(parts: unknown[]): Promise<SinkState> {
    const { sinkId, writes } = this.#state;
    if (parts.length === 0) return { sinkId, writes };
    // An aborted stream may be closed while this is still running, and must then keep what a checkpoint might come to list.
    [this.#target, this.#isPromised] = [undefined, this.#isCheckpointed];
    try {
      this.#state = { sinkId, writes: writes + 1, prepared: await this.#output?.prepare(parts.flat() as never[]) };
      return this.#state;
    } catch (error) {
      this.#isPromised = false;
      throw error;
    }
  }

  async commit({ prepared, writes }: SinkState): Promise<void> {
    if (prepared !== undefined) await this.#output?.commit(prepared, writes);
    this.#isPromised = false;
  }

  async close(): Promise<void> {
    await this.#output?.release?.();
    if (!this.#isPromised) await this.#output?.discard();
  }
}
