import { inspect } from 'node:util';
import { TRAVEL } from '@threadfold/closure';
import { describeOrigin } from '@threadfold/engine';
import type { Node } from '../lineage/node.ts';
import { ActionMethods } from './action-methods.ts';
import { nodes } from './handle.ts';
import { JoinMethods } from './join-methods.ts';
import { PairMethods } from './pair-methods.ts';
import { SaveMethods } from './save-methods.ts';
import { StatisticsMethods } from './statistics-methods.ts';
import { StorageMethods } from './storage-methods.ts';
import { TransformationMethods } from './transformation-methods.ts';

/**
 * A lazy collection of records in partitions, which never changes once made. Transformations give a new RDD at once
 * and capture their functions as they are then; actions run a job. Those that do not mention a shuffle have none, and
 * keep the order of the records.
 */
// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: the loop below gives the class what the interface says.
// biome-ignore lint/correctness/noUnusedVariables: the interface uses it.
export class RDD<out T> {
  /** RDDs are made by a context, never directly. */
  constructor(node: unknown) {
    nodes.set(this, node as Node);
  }
}

export interface RDD<out T>
  extends TransformationMethods<T>,
    PairMethods,
    JoinMethods<T>,
    ActionMethods<T>,
    SaveMethods,
    StatisticsMethods<T>,
    StorageMethods {}

for (const group of [
  TransformationMethods,
  PairMethods,
  JoinMethods,
  ActionMethods,
  SaveMethods,
  StatisticsMethods,
  StorageMethods,
]) {
  const { constructor: _, ...members } = Object.getOwnPropertyDescriptors<object>(group.prototype);
  Object.defineProperties(RDD.prototype, members);
}

Object.defineProperties(RDD.prototype, {
  [TRAVEL]: {
    value: () => ({
      refuse: 'An RDD cannot be used inside a task. Use a join, or collect it and share the result with sc.broadcast.',
    }),
  },
  [inspect.custom]: {
    value(this: object) {
      const node = nodes.get(this);
      return node ? `RDD[${node.id}] ${describeOrigin(node.origin)} (${node.partitions} partitions, lazy)` : 'RDD';
    },
  },
});
