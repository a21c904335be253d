import { ThreadfoldError } from '@threadfold/codec';
import { describeOrigin, type Origin } from '@threadfold/engine';
import {
  type AnySink,
  type Environment,
  type Handle,
  type Library,
  latestRuns,
  type Output,
  type Running,
} from '../api/environment.ts';
import { outputsOf } from '../api/outputs.ts';
import { Stream } from '../api/stream.ts';
import { captureCode } from '../api/user-code.ts';
import { idOf, originOf } from '../arguments.ts';
import { checkFitForCluster } from '../cluster/requirements.ts';
import { sinkConnections } from '../connectors.ts';
import { Job, type JobOutput } from '../plan/job.ts';
import { TableCommitter } from '../tables/committer.ts';
import type { OperatorOptions, StreamMetrics, StreamOptions } from '../types.ts';
import { sourceOf } from './inputs.ts';
import { runSettingsOf } from './settings.ts';
import { Sinks } from './sinks.ts';
import { StreamRun, type StreamSetup } from './stream-run.ts';

/** The streams of one context. */
export class StreamRuntime implements Environment {
  readonly #runs = new Set<StreamRun>();
  #stopped = false;
  #notice: string | undefined;

  /** `notice` is said on stderr when the first stream starts that does not say where it is to run. */
  constructor(
    readonly library: Library,
    private readonly setup: StreamSetup,
    notice?: string,
  ) {
    this.#notice = notice;
  }

  stream<T>(input: unknown, options?: OperatorOptions): Stream<T> {
    const origin = originOf('stream');
    const node = sourceOf(input, this.library, origin, idOf(options?.id, origin));
    return new Stream({ node, environment: this } satisfies Handle);
  }

  runStreams(pairs: readonly (readonly unknown[])[], options: StreamOptions | undefined): Promise<StreamMetrics> {
    const origin = originOf('runStreams');
    const running = this.start(outputsOf(pairs, this, origin), options, origin);
    for (const [stream] of pairs) latestRuns.set(stream as object, running);
    return running.done;
  }

  start(outputs: Output[], options: StreamOptions | undefined, origin: Origin): Running {
    const job = new Job(
      outputs.map(({ node, sink }) => ({
        node,
        writer: this.#writerOf(sink, options?.runOn === 'cluster', origin),
        isOrdered: options?.ordered ?? (!(sink instanceof TableCommitter) || sink.definition.isOrdered),
      })),
    );
    const settings = runSettingsOf(job, options, origin);
    if (this.#stopped) throw stopped(`${describeOrigin(origin)} cannot run`);
    settings.signal?.throwIfAborted();
    if (settings.isOnCluster) checkFitForCluster(job, settings, this.setup.cluster !== undefined, origin);
    else if (this.#notice && options?.runOn === undefined) {
      console.warn('%s', `threadfold: ${this.#notice}`);
      this.#notice = undefined;
    }
    const run = new StreamRun(job, new Sinks(outputs, settings.isOnCluster, origin), settings, this.setup);
    const forget = () => this.#runs.delete(run);
    this.#runs.add(run);
    run.done.then(forget, forget);
    return run;
  }

  #writerOf(sink: AnySink, isOnCluster: boolean, origin: Origin): JobOutput['writer'] {
    const connection = isOnCluster && sinkConnections.get(sink);
    if (connection)
      return { connector: connection.connector, code: captureCode(connection.settings, this.library, origin), origin };
    if (sink instanceof TableCommitter) return { table: sink.definition.kind, origin };
    return 'write' in sink ? undefined : { code: captureCode(sink.createWriter, this.library, origin), origin };
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    for (const run of this.#runs) run.abort(stopped('The stream was cancelled'));
    await Promise.allSettled([...this.#runs].map((run) => run.done));
    await this.setup.threads.stop();
  }
}

function stopped(what: string): ThreadfoldError {
  return new ThreadfoldError('CONTEXT_STOPPED', `${what}, because its context has been stopped.`);
}
