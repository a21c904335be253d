// Makes the warnings of a successful restore, which name state that starts empty and pairings that may be wrong.
import { show } from '@threadfold/codec';
import type { OperatorDescription } from '../plan/operator-ids.ts';
import type { AggregatorLayout } from '../plan/vertex.ts';
import { isChangedSource, isCostlyToLose } from './compatibility.ts';

/** From each operator of this run to the stored one whose state it gets. */
type Pairs = ReadonlyMap<OperatorDescription, OperatorDescription>;

export function warningsOf(operators: OperatorDescription[], pairs: Pairs): string[] {
  const warnings = operators.filter(isCostlyToLose).flatMap((operator) => {
    const [stored, id] = [pairs.get(operator), show(operator.id)];
    if (!stored) return `${id} is not in the checkpoint, and starts afresh.`;
    if (isChangedSource([operator, stored]))
      return `The source ${id} has changed, and goes on from the stored position. If it now reads other data, list ${show(stored.id)} in checkpoint.discard.`;
    return newPartsOf(stored, operator).map((part) => `The part ${show(part)} of ${id} is new, and starts empty.`);
  });
  const ids = pairedByOrder(pairs).map(({ id }) => id);
  if (ids.length > 0)
    warnings.push(
      `${show(ids)} cannot be told apart by their code, and get their state by their order. Give each an id.`,
    );
  return warnings;
}

/** The unnamed operators that could have changed places with another unnoticed. A connector checks its own positions. */
function pairedByOrder(pairs: Pairs): OperatorDescription[] {
  const unnamed = [...pairs.keys()].filter(
    (each) => !each.isNamed && isCostlyToLose(each) && !(each.kind === 'stream' && each.shape),
  );
  const isEdited = (each: OperatorDescription) =>
    (pairs.get(each)?.fingerprint ?? each.fingerprint) !== each.fingerprint;
  const areAlike = (a: OperatorDescription, b: OperatorDescription) =>
    a.kind === b.kind && a.shape === b.shape && (a.fingerprint === b.fingerprint || (isEdited(a) && isEdited(b)));
  return unnamed.filter((each) => unnamed.some((other) => other !== each && areAlike(each, other)));
}

/** The names of the parts that `aggregators.all` has gained. */
function newPartsOf({ schema: old }: OperatorDescription, { schema: own }: OperatorDescription): string[] {
  const gained = (before: AggregatorLayout | undefined, now: AggregatorLayout | undefined): string[] => {
    if (!Array.isArray(before) || !Array.isArray(now)) return [];
    const parts = new Map(before);
    return now.flatMap(([name, part]) => (parts.has(name) ? gained(parts.get(name), part) : name));
  };
  return old?.version === own?.version ? gained(old?.layout, own?.layout) : [];
}
