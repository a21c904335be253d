import { type DeltaPart, loadDelta } from '@threadfold/delta';
import type { BuiltinRef, DataSink, SinkFactory } from '@threadfold/engine';
import { rewriteInTasks } from '../files/sink.ts';
import { versionsRead } from './source.ts';

const builtin = (name: string, ...args: unknown[]): BuiltinRef => ({ kind: 'builtin', name, refs: [], args });
const withoutSlash = (path: string) => path.replace(/\/+$/, '');

/** `options` may hold the action's `signal` and `priority`, which belong to the job. */
export function deltaSink(path: string | URL, options: object | undefined): SinkFactory {
  return async (context): Promise<DataSink<DeltaPart>> => {
    const { signal: _, priority: __, ...tableOptions } = (options ?? {}) as Record<string, unknown>;
    const reads = context.sources().flatMap((source) => versionsRead.get(source) ?? []);
    const transaction = new (loadDelta().Transaction)(path, tableOptions, {
      ...context,
      rewrite: (output, rewrites) => rewriteInTasks(output, rewrites, context),
      removeMatches: (removals) =>
        context.runTasks(
          'delta',
          'removeMatches',
          removals.map((removal) => [removal]),
          'removing the rows that it replaces',
        ),
      readsOf: (table) => reads.filter((read) => withoutSlash(read.path) === withoutSlash(table)),
    });
    const { target, partitionColumns, keyColumns } = transaction;
    return {
      connector: 'delta',
      uniqueKey:
        keyColumns &&
        builtin(
          'deltaKeyOf',
          keyColumns,
          partitionColumns.map(([name]) => name),
        ),
      sortKey: partitionColumns.length > 0 ? builtin('deltaFolderOf', partitionColumns) : undefined,
      async target() {
        const settings = { ...target.output.settings, sourceColumns: await context.sourceColumns() };
        return { ...target, output: { ...target.output, settings } };
      },
      commit: (parts) => transaction.commit(parts),
      close: () => transaction.close(),
    };
  };
}
