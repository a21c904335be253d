// Pairs the stateful operators of a stream with those of a checkpoint.
//
//   1. An operator with the option `id` gets the state of that id.
//   2. Any other gets the unnamed state of its kind that has the same fingerprint, if that is the only such pair.
//   3. If equally many unnamed operators and states of a kind are left, they are paired in order.
import type { OperatorDescription } from '../plan/operator-ids.ts';

/** The id and kind of a pseudo-operator, which holds the state of the step ahead of the sink. */
export const SINK = 'sink';

/** The pairs in `settled` are kept, if their state is still among `stored`. */
export function pairUp<Current extends OperatorDescription, Stored extends OperatorDescription>(
  stored: Stored[],
  current: Current[],
  settled?: Map<Current, Stored>,
): Map<Current, Stored> {
  const pairs = new Map<Current, Stored>();
  for (const operator of current) {
    const id = settled?.get(operator)?.id ?? (operator.isNamed ? operator.id : undefined);
    const own = stored.find((each) => each.id === id && (each.kind === SINK) === (operator.kind === SINK));
    if (own) pairs.set(operator, own);
  }
  for (const kind of new Set(current.map((operator) => operator.kind))) {
    const operators = () => current.filter((each) => each.kind === kind && !pairs.has(each));
    const states = () =>
      stored.filter((each) => each.kind === kind && !each.isNamed && ![...pairs.values()].includes(each));
    for (const operator of operators()) {
      const [alike, rivals] = [states(), operators()].map((all) =>
        all.filter(({ fingerprint }) => fingerprint === operator.fingerprint),
      );
      if (alike.length === 1 && rivals.length === 1) pairs.set(operator, alike[0] as Stored);
    }
    // An operator may have been given an id since. With no fingerprints to go by, as in older checkpoints, order decides.
    const left = states();
    const mayBeRenamed = ({ fingerprint }: Current) =>
      left.some((each) => (each.fingerprint ?? fingerprint) === fingerprint);
    const candidates = operators().filter((each) => !each.isNamed || mayBeRenamed(each));
    if (candidates.length === left.length)
      for (const [n, operator] of candidates.entries()) pairs.set(operator, left[n]);
  }
  return pairs;
}
