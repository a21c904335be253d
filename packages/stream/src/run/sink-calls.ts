// The calls of the two-phase commit, for each kind of sink.
import type { AnySink } from '../api/environment.ts';
import type { Snapshot } from '../checkpoint/format.ts';
import { type OutputContext, TableCommitter } from '../tables/committer.ts';

/** What one kind has prepared means nothing to another. Released checkpoints have only the kind that is undefined. */
export function sinkKindOf(sink: AnySink): string | undefined {
  return sink instanceof TableCommitter ? sink.definition.kind : 'write' in sink ? undefined : 'parallel';
}

export function openSink(
  sink: AnySink,
  stored: Snapshot['main'] | undefined,
  context: Omit<OutputContext, 'sinkId'>,
): unknown {
  const isOwn = stored?.sinkKind === sinkKindOf(sink);
  if (!isOwn && stored?.sink !== undefined)
    context.warn(
      'The checkpoint was taken with another kind of sink, so this one starts anew. If the last run did not stop cleanly, the other sink may have results that it prepared but did not commit.',
    );
  const restored = isOwn ? stored?.sink : undefined;
  if (sink instanceof TableCommitter) return sink.open(restored, context);
  return sink.open?.({ restored: restored as never, checkpointed: context.isCheckpointed });
}

/** `parts` are what the writers on the workers have prepared. */
export function prepareSink(sink: AnySink, parts: unknown[]): unknown {
  return sink instanceof TableCommitter ? sink.prepare(parts) : 'write' in sink ? sink.prepare?.() : parts;
}
