import {
  type DataSink,
  describeFields,
  type SaveJournal,
  type SinkContext,
  type SinkFactory,
} from '@threadfold/engine';
import {
  type Joining,
  type Journal,
  type OutputTarget,
  PendingOutput,
  type Piece,
  type Rewrite,
  type SinkFormat,
  type WrittenPart,
} from '@threadfold/io';

/** `options` may hold the action's `signal` and `priority`, which belong to the job. */
export function fileSink(format: SinkFormat, path: string | URL, options: object | undefined): SinkFactory {
  return async (context) => {
    const { signal: _, priority: __, ...formatOptions } = (options ?? {}) as Record<string, unknown>;
    return sinkOf(await PendingOutput.open(format, path, formatOptions), context, false);
  };
}

/** Writes object files that name classes by their ids in this process. */
export function checkpointSink(folder: string): SinkFactory {
  return async (context) => sinkOf(await PendingOutput.open('object', folder, {}), context, true);
}

export async function rewriteInTasks(
  target: OutputTarget,
  rewrites: Rewrite[],
  context: SinkContext,
): Promise<Piece[]> {
  const tasks = Math.min(rewrites.length, 4 * context.parallelism);
  const calls = Array.from({ length: tasks }, (_, task) => [target, rewrites.filter((_, n) => n % tasks === task)]);
  return (await context.runTasks<Piece[]>('files', 'rewrite', calls, 'giving all parts the same columns')).flat();
}

function sinkOf(output: PendingOutput, context: SinkContext, isCheckpoint: boolean): DataSink<WrittenPart> {
  const { target } = output;
  const { partitionBy, resume } = output.settings;
  const rewrite = (rewrites: Rewrite[]) => rewriteInTasks(target, rewrites, context);
  const join = async (joining: Joining) =>
    (await context.runTasks<Piece>('files', 'join', [[joining]], 'joining the parts'))[0];
  return {
    connector: 'files',
    sortKey: partitionBy && { kind: 'builtin', name: 'folderOf', refs: [], args: [partitionBy] },
    journal: resume ? journalOf(output) : undefined,
    async target() {
      const hasColumns = target.format !== 'text' && target.format !== 'object';
      const sourceColumns = hasColumns ? await context.sourceColumns() : undefined;
      return { ...target, settings: { ...target.settings, sourceColumns }, isCheckpoint };
    },
    async commit(parts) {
      for (const warning of await output.commit(parts, { rewrite, join })) context.warn(warning);
    },
    causeOf: (failure) => output.causeOf(failure),
    close: () => output.abort(),
  };
}

function journalOf(output: PendingOutput): SaveJournal<WrittenPart> {
  const journal = output.journal as Journal;
  const receiptsOf = ({ pieces }: WrittenPart) => pieces.map(({ receipt }) => receipt);
  return {
    path: output.path,
    isStrict: output.settings.resume === 'strict',
    identity: describeFields(output.target, {
      format: 'counts',
      isCheckpoint: 'counts',
      isStream: 'ignored',
      place: 'ignored',
      stem: 'ignored',
      settings: ({ overwrite: _, resume: __, s3: ___, ...settings }) =>
        Object.entries(settings).sort(([a], [b]) => (a < b ? -1 : 1)),
    }),
    read: () => journal.read(),
    write: (partition, note, part) => journal.write(String(partition), note, receiptsOf(part)),
    clear: () => journal.clear(),
    relocate: (part) => ({
      ...part,
      pieces: part.pieces.map((piece) => ({ ...piece, receipt: journal.relocate(piece.receipt) })),
    }),
    sealsOf: (part) => receiptsOf(part).map((receipt) => journal.sealOf(receipt)),
    keepOnFailure(keeps) {
      output.isWorthKeeping = keeps;
    },
  };
}
