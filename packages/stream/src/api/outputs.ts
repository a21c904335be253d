// Checks the sinks that are given to `sinkTo` and `runStreams`.
import { ThreadfoldError } from '@threadfold/codec';
import { describeOrigin, type Origin } from '@threadfold/engine';
import { idOf, invalid, misuse, optionsOf } from '../arguments.ts';
import { TableCommitter, tableSinks } from '../tables/committer.ts';
import type { OperatorOptions, ParallelSink, Sink, TableSink } from '../types.ts';
import { type AnySink, type Environment, handles, type Output } from './environment.ts';
import type { Stream } from './stream.ts';

/** For each of the element types `T`: a stream, its sink, and optionally an `id` that names the sink in checkpoints. */
export type StreamOutputs<T extends readonly unknown[]> = {
  readonly [N in keyof T]: readonly [
    stream: Stream<T[N]>,
    sink: Sink<NoInfer<T[N]>> | ParallelSink<NoInfer<T[N]>> | TableSink,
    options?: OperatorOptions,
  ];
};

export function sinkOf(sink: unknown, origin: Origin): AnySink {
  const table = tableSinks.get(sink as object);
  if (table) return new TableCommitter(table);
  const { write, createWriter, pipe } = Object(sink);
  if (typeof ('write' in Object(sink) ? write : createWriter) === 'function' && !pipe) return sink as AnySink;
  throw invalid(origin, 'the sink', 'fileSink(path) or an object whose write method takes an array', sink);
}

export function outputsOf(pairs: unknown, environment: Environment, origin: Origin): Output[] {
  if (
    !Array.isArray(pairs) ||
    pairs.length === 0 ||
    !pairs.every((pair) => Array.isArray(pair) && handles.has(pair[0]))
  )
    throw invalid(origin, 'its first argument', 'a list of pairs, as in [[stream, sink], [other, otherSink]]', pairs);
  if (new Set(pairs.map(([, sink]) => sink)).size < pairs.length)
    throw misuse(origin, 'one sink is given twice. Give each stream its own, or join the streams with union.');
  return pairs.map(([stream, sink, options]) => {
    const handle = handles.get(stream);
    if (handle?.environment !== environment)
      throw new ThreadfoldError('CONTEXT_MISMATCH', `${describeOrigin(origin)} was given a stream of another context.`);
    return {
      node: handle.node,
      sink: sinkOf(sink, origin),
      id: idOf(optionsOf(options as OperatorOptions, ['id'], origin).id, origin),
    };
  });
}
