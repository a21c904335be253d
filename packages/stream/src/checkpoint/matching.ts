// Gives a checkpoint's state to the operators of a stream whose code may have changed. pairing.ts proposes the pairs, and
// compatibility.ts checks each. An operator without state starts empty. State that is left over, or that does not fit its
// operator, is an error unless the option `discard` lists it.
import { show, ThreadfoldError } from '@threadfold/codec';
import type { Job } from '../plan/job.ts';
import type { OperatorDescription } from '../plan/operator-ids.ts';
import { planOf } from '../plan/planner.ts';
import type { SavedState } from '../state/saved-state.ts';
import type { Cursor } from '../state/stream-progress.ts';
import {
  conflictWithNewSources,
  describeOperator,
  isChangedSource,
  isCostlyToLose,
  misfitOf,
} from './compatibility.ts';
import type { Owner, Snapshot } from './format.ts';
import { pairUp, SINK } from './pairing.ts';
import { warningsOf } from './warnings.ts';

/** The suffix of the step that merges a source's partitions ahead of the sink. Its state is stored under `SINK`. */
export const SINK_PART = '.partitions.outlet';

/** A part with no suffix is the operator itself. The others are the merges of its inputs, such as `.sides` of a join. */
export interface StoredOperator<Blocks = Uint8Array[]> extends OperatorDescription {
  parts: (Omit<SavedState, 'blocks'> & { suffix: string; blocks: Blocks })[];
}

export type MainState = Omit<Snapshot['main'], 'cursors'> & { cursors: Map<string, Cursor[] | undefined> };

export interface StoredCheckpoint {
  main: MainState;
  operators: StoredOperator[];
}

/** An operator of this run, with the name of its vertices. */
type Current = OperatorDescription & { name: string; canMigrate: boolean };

interface RestoreContext {
  /** The names of this run's vertices. */
  vertices: Set<string>;
  /** The stored ids of the sources that had reached their end. */
  ended: Set<string>;
}

interface Assignment {
  pairs: Map<Current, StoredOperator>;
  /** By the id that `discard` would have to list. */
  problems: Map<string, string>;
}

export function sinkOf({ sources, descriptions }: Job): OperatorDescription {
  return {
    id: SINK,
    isNamed: false,
    kind: SINK,
    shape: '',
    inputs: [sources.map((node) => descriptions.get(node)?.id as string)],
  };
}

export function assignState(
  { main, operators }: StoredCheckpoint,
  { job, discard = [] }: Owner,
  label: string,
): Snapshot & { warnings: string[] } {
  const current: Current[] = [...job.descriptions].map(([node, description]) => ({
    ...description,
    name: job.nameOf(node),
    canMigrate: node.is('keyed') && node.operator.migrate !== undefined,
  }));
  current.push({ ...sinkOf(job), name: job.nameOf(job.root), canMigrate: false });
  const vertices = new Set(
    planOf(job, { hasWorkers: true, optimizes: false, isCheckpointed: true }).vertices.map(({ name }) => name),
  );
  const ended = new Set(
    [...main.cursors].filter(([, all]) => all?.length && all.every((each) => each.ended)).map(([id]) => id),
  );
  const first = assign(operators, current, { vertices, ended });
  // State that fits is never dropped, since `discard` is still in the code at the next restart. The exception is the
  // position of a source that has changed, because only the user knows whether it still reads the same data.
  const doubtful = [...first.pairs].filter(isChangedSource).map(([, { id }]) => id);
  const dropped = [...first.problems.keys(), ...doubtful].filter((id) => discard.includes(id));
  const kept = operators
    .filter(({ id }) => !dropped.includes(id))
    .map((operator) => ({
      ...operator,
      parts: operator.parts.filter(({ suffix }) => !dropped.includes(operator.id + suffix)),
    }));
  // Without the dropped state, more of the rest may be paired.
  const { pairs, problems } = assign(kept, current, { vertices, ended }, first.pairs);
  if (problems.size > 0) throw mismatch(label, problems, operators, current);

  const hasNewSource = current.some((operator) => operator.kind === 'stream' && !pairs.has(operator));
  const snapshot: Snapshot = { main: { ...main, ended: main.ended && !hasNewSource, cursors: {} }, states: {} };
  for (const operator of current) {
    const stored = pairs.get(operator);
    const cursors = stored?.kind === 'stream' && main.cursors.get(stored.id);
    if (cursors) snapshot.main.cursors[operator.name] = cursors;
    for (const { suffix, ...state } of stored?.parts ?? [])
      snapshot.states[operator.name + suffix] = { ...state, schema: stored?.schema };
  }
  return {
    ...snapshot,
    warnings: [...dropped.map((id) => `The state of ${show(id)} is discarded.`), ...warningsOf(current, pairs)],
  };
}

/** Older checkpoints do not count waiting elements, so an unknown count may mean some. */
const mayHoldElements = ({ kind }: StoredOperator, { waiting }: StoredOperator['parts'][number]) =>
  kind !== 'withEventTime' && kind !== SINK && waiting !== 0;

function assign(
  stored: StoredOperator[],
  current: Current[],
  { vertices, ended }: RestoreContext,
  settled?: Assignment['pairs'],
): Assignment {
  const pairs = pairUp(stored, current, settled);
  const problems = new Map<string, string>();
  const renamed = new Map([...pairs].map(([operator, { id }]) => [id, operator.id]));
  const isNew = (source: string) => ![...renamed.values()].includes(source);
  for (const each of stored) {
    const operator = [...pairs].find(([, other]) => other === each)?.[0];
    const problem = operator
      ? (misfitOf(each, operator, renamed) ?? conflictWithNewSources(each, operator, isNew, ended))
      : 'belongs to no operator of this stream';
    if (problem) {
      if (operator) pairs.delete(operator);
      if (isCostlyToLose(each) || each.parts.some((part) => mayHoldElements(each, part)))
        problems.set(each.id, problem);
    } else if (operator) {
      // A merge of partitions is only good for the same sources, and may be gone if a union has come in between.
      const hasSameSources =
        JSON.stringify(each.inputs.map((ids) => ids.map((id) => renamed.get(id)))) === JSON.stringify(operator.inputs);
      const lost = each.parts.filter(
        ({ suffix }) => suffix.startsWith('.partitions') && !(hasSameSources && vertices.has(operator.name + suffix)),
      );
      const newInputs = operator.inputs.flatMap((sources, input) => (sources.some(isNew) ? input : []));
      const parts = each.parts.filter((part) => !lost.includes(part)).map((part) => ({ ...part, newInputs }));
      pairs.set(operator, { ...each, parts });
      for (const part of lost.filter((part) => mayHoldElements(each, part)))
        problems.set(
          each.id + part.suffix,
          'has elements that were waiting for other partitions, and its sources have changed',
        );
    }
  }
  return { pairs, problems };
}

function mismatch(
  label: string,
  problems: Map<string, string>,
  stored: OperatorDescription[],
  current: OperatorDescription[],
): ThreadfoldError {
  const listed = (operators: OperatorDescription[]) =>
    operators.filter(isCostlyToLose).map(describeOperator).join(', ');
  const lines = [
    `${label} does not fit this stream.`,
    ...Array.from(problems, ([id, problem]) => `  The state of ${show(id)} ${problem}.`),
    `  The checkpoint has: ${listed(stored)}`,
    `  This stream has: ${listed(current)}`,
    `To give state to an operator, pass it that id. To drop it, pass { checkpoint: { dir, discard: ${show([...problems.keys()])} } }.`,
  ];
  return new ThreadfoldError('CHECKPOINT_MISMATCH', lines.join('\n'));
}
