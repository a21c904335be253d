import { join } from 'node:path';
import { classDirectory } from '@threadfold/closure';
import { KeyedCheckpoints } from '../operators/checkpoints.ts';
import { operatorOf } from '../operators/index.ts';
import type { Operator, OperatorContext } from '../operators/operator.ts';
import type { Output } from '../operators/output.ts';
import type { VertexOf } from '../plan/vertex.ts';
import { Changelog } from '../state/changelog.ts';
import { DiskStore } from '../state/disk-store.ts';
import { keyGroupsOf } from '../state/key-groups.ts';
import { MemoryStore } from '../state/memory-store.ts';
import type { TaskContext } from './task-context.ts';

/** Puts together one worker's share of a keyed operator: the operator, its state store and its checkpoints. */
export function openOperator(
  vertex: VertexOf<'keyed'>,
  context: TaskContext,
  out: Output,
): { operator: Operator; checkpoints: KeyedCheckpoints } {
  const { self, workers, plan, functions, disk, stateFiles: storage, checkpointCodec: codec } = context;
  const range = keyGroupsOf(self, workers);
  // On a cluster, what lies in the manifest goes through the driver to every task of every batch.
  const changelog = new Changelog(storage, range, codec, !disk && !(storage && context.microBatch));
  const openStore: OperatorContext['openStore'] = (layout, width) => {
    if (!disk) return new MemoryStore(layout, width, changelog);
    return new DiskStore(layout, width, {
      folder: join(disk.folder, `${vertex.name}-${self}`),
      memory: disk.memory / workers / plan.vertices.filter(({ kind }) => kind === 'keyed').length,
      classes: classDirectory,
      changelog: storage && changelog,
    });
  };
  const operator = operatorOf(vertex, functions[vertex.code], plan, {
    out,
    openStore,
    compileAfter: context.optimizeAfter,
  });
  return {
    operator,
    checkpoints: new KeyedCheckpoints(operator, { vertex, range, changelog, storage, codec, functions }),
  };
}
