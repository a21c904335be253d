// The transactional ids of a sink that the executors of a cluster write.
//
// Beginning a transaction aborts the one that is open under its id. So each attempt at a task has an id of its own, or a
// speculative copy could abort the transaction of the attempt that counts. And batches alternate between two sets of ids, because a
// restart commits the checkpoint's transactions again, which must not reach those of the batch after it.
import type { Cluster } from './cluster.ts';
import { Transaction, type TransactionHandle } from './transaction.ts';

/** What the writers of one batch are told. */
export interface WriteTarget {
  prefix: string;
  set: number;
  timeout: number;
}

/** The ids that writers may use. Stream checkpoints store it. `set` is that of the next batch. */
export interface WriterIds {
  subtasks: number;
  attempts: number;
  set: number;
}

export const transactionalIdOf = ({ prefix, set }: WriteTarget, subtask: number, attempt: number) =>
  `${prefix}-${set}-${subtask}-${attempt}`;

/** Aborts every transaction that a writer may have left open in this set, which would hold up consumers until it expired. */
export async function abortWriters(
  cluster: Cluster,
  target: WriteTarget,
  { subtasks, attempts }: WriterIds,
  kept: TransactionHandle[] = [],
): Promise<void> {
  const ids = Array.from({ length: subtasks * attempts }, (_, n) =>
    transactionalIdOf(target, n % subtasks, Math.floor(n / subtasks)),
  );
  const others = ids.filter((id) => !kept.some((handle) => handle.id === id));
  await Promise.all(others.map((id) => Transaction.begin(cluster, id, '', target.timeout)));
}
