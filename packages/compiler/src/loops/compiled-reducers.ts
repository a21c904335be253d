import { type Layout, leavesOf, sameLayout } from '@threadfold/codec';
import { type Machine, unsupported } from '../evaluate/machine.ts';
import { alternativesOf, constant, type Simple, scalar, type Value } from '../evaluate/values.ts';
import { cloned, fromLeaves, layoutOf, leavesIn, thawed } from './building.ts';
import type { Reducing } from './types.ts';

/**
 * Writes a reducer's work on an accumulator that is kept as numbers in `cellOf(n)`, and gives its layout. `isFirst`
 * tests whether there is none yet, and `onFirst` makes room for it.
 */
export function reducePacked(
  m: Machine,
  reduction: Reducing,
  value: Value,
  place: { isFirst: string; onFirst: string; cellOf(n: number, width: number): string },
): Layout {
  const { hasZero, zero, create, add } = reduction;
  // Packing is for good, so a reducer must be known on every branch.
  const { hopeful } = m;
  m.hopeful = false;
  let layout: Layout | undefined;
  const store = (accumulator: Value, before: string) => {
    const leaves = leavesOf(layout as Layout);
    const result = cloned(m, accumulator);
    if (!alternativesOf(result).some((one) => sameLayout(layoutOf(m, one), layout)))
      unsupported('an accumulator that changes its shape');
    const numbers = leavesIn(m, result, layout as Layout, false).map((leaf, n) => {
      const code = m.of(leaf as Simple);
      return m.now('number', leaves[n] === 'boolean' ? `${code} ? 1 : 0` : code).code;
    });
    m.write(before + numbers.map((number, n) => `${place.cellOf(n, leaves.length)} = ${number};`).join(' '));
  };

  m.block(`if (${place.isFirst})`, () =>
    m.apart(() => {
      const first = hasZero
        ? m.call(constant(add), [thawed(m, zero), value])
        : create
          ? m.call(constant(create), [value])
          : value;
      layout = layoutOf(m, first);
      if (!layout || leavesOf(layout).some((leaf) => leaf === 'string' || leaf === 'bigint'))
        unsupported('an accumulator that is not numbers');
      store(first, place.onFirst);
    }),
  );
  const known = layout ?? unsupported('a reducer that always fails');
  m.block('else', () =>
    m.apart(() => {
      let n = 0;
      const accumulator = fromLeaves(m, known, (leaf) => {
        const cell = m.now('number', place.cellOf(n++, leavesOf(known).length));
        return leaf === 'boolean' ? scalar('boolean', `(${cell.code} !== 0)`) : cell;
      });
      store(m.call(constant(add), [accumulator, value]), '');
    }),
  );
  m.hopeful = hopeful;
  return known;
}
