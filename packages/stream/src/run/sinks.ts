// The sinks of one run, as the participants of its two-phase commit.
import { ThreadfoldError } from '@threadfold/codec';
import type { Origin } from '@threadfold/engine';
import type { AnySink, Output } from '../api/environment.ts';
import { misuse } from '../arguments.ts';
import type { Snapshot, StoredSink } from '../checkpoint/format.ts';
import { committedForms, exclusiveSinks, type SinkConnection, sinkConnections, sinkNames } from '../connectors.ts';
import { type OutputContext, TableCommitter } from '../tables/committer.ts';

/** What one kind of sink has prepared means nothing to another. */
function kindOf(sink: AnySink): StoredSink['kind'] {
  return sink instanceof TableCommitter ? sink.definition.kind : 'write' in sink ? 'serial' : 'parallel';
}

export class Sinks {
  readonly all: AnySink[];
  /** The option `id`, or else a built-in sink's path or table, or else its number among the others. */
  readonly #ids: string[];

  /** For each sink whose connector writes on the executors. */
  readonly connections: (SinkConnection | undefined)[];

  constructor(outputs: Output[], isOnCluster: boolean, origin: Origin) {
    this.connections = outputs.map(({ sink }) => (isOnCluster ? sinkConnections.get(sink) : undefined));
    let unnamed = 0;
    this.all = outputs.map(({ sink }) => sink);
    this.#ids = outputs.map(
      ({ sink, id }) =>
        id ?? (sink instanceof TableCommitter ? sink.definition.name : sinkNames.get(sink)) ?? `sink-${++unnamed}`,
    );
    const twin = this.#ids.find((id, n) => this.#ids.indexOf(id) < n);
    if (twin)
      throw misuse(
        origin,
        `two sinks are named ${JSON.stringify(twin)}. Give each its own, as in [stream, sink, { id }].`,
      );
  }

  /** Whether any has a use for commits, without checkpoints. */
  get areTransactional(): boolean {
    return this.all.some((sink) => !('write' in sink) || sink.prepare || sink.commit);
  }

  /** Until `release`, no other run may use the sinks that can serve only one. */
  claim(): void {
    if (this.all.some((sink) => exclusiveSinks.get(sink)))
      throw new ThreadfoldError(
        'OUTPUT_IN_USE',
        'Another stream is writing to this sink. Give each its own, or join them with union.',
      );
    for (const sink of this.all) if (exclusiveSinks.has(sink)) exclusiveSinks.set(sink, true);
  }

  /** Is called for each attempt. */
  async open(main: Snapshot['main'] | undefined, context: Omit<OutputContext, 'sinkId'>): Promise<void> {
    const stored: StoredSink[] = main?.sinks ?? (main ? [{ id: '', kind: 'serial', prepared: main.sink }] : []);
    const own = this.#ids.map((id, n) => stored.find((each) => each.id === id && each.kind === kindOf(this.all[n])));
    // The only sink of the last run is the first of this one, unless another has its name. So a single sink may be moved.
    if (stored.length === 1 && !own.includes(stored[0]) && stored[0].kind === kindOf(this.all[0])) own[0] = stored[0];
    for (const { id } of stored.filter((each) => each.prepared !== undefined && !own.includes(each)))
      context.warn(
        `The checkpoint was taken with a sink that this run does not have${id && `, ${id}`}. If the last run did not stop cleanly, that sink may have results that it prepared but did not commit.`,
      );
    for (const [n, sink] of this.all.entries()) {
      const restored = own[n]?.prepared;
      if (sink instanceof TableCommitter) await sink.open(restored, context);
      else await sink.open?.({ restored: restored as never, checkpointed: context.isCheckpointed });
    }
  }

  /** For each sink that the workers write, where they are to stage its next rows. */
  async begin(): Promise<unknown[]> {
    const targets: unknown[] = [];
    for (const [n, sink] of this.all.entries())
      targets.push(await (sink instanceof TableCommitter ? sink : this.connections[n])?.begin());
    return targets;
  }

  /** `parts` has, for each sink, what its writers on the workers have prepared. */
  async prepare(parts: (unknown[] | undefined)[]): Promise<StoredSink[]> {
    const stored: StoredSink[] = [];
    for (const [n, sink] of this.all.entries()) {
      const own = parts[n] ?? [];
      const committer = sink instanceof TableCommitter ? sink : this.connections[n];
      const prepared = await (committer ? committer.prepare(own) : 'write' in sink ? sink.prepare?.() : own);
      stored.push({ id: this.#ids[n], kind: kindOf(sink), prepared });
    }
    return stored;
  }

  async commit(stored: StoredSink[]): Promise<void> {
    for (const [n, sink] of this.all.entries()) await sink.commit?.(stored[n].prepared as never);
  }

  /** What to store in place of `stored` once that has been committed. Undefined if no sink needs a change. */
  asCommitted(stored: StoredSink[]): StoredSink[] | undefined {
    const forms = this.all.map((sink) => committedForms.get(sink));
    if (!forms.some(Boolean)) return undefined;
    return stored.map((each, n) => ({
      ...each,
      prepared: forms[n] ? forms[n](each.prepared as never) : each.prepared,
    }));
  }

  /** Closes every sink, whatever another has thrown. */
  async close(onError: (error: unknown) => void): Promise<void> {
    for (const sink of this.all) await (async () => sink.close?.())().catch(onError);
  }

  release(): void {
    for (const sink of this.all) if (exclusiveSinks.has(sink)) exclusiveSinks.set(sink, false);
  }
}
