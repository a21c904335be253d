// Compiles a reducer whose accumulator is packed: each leaf of its layout has a cell in a typed array, so that no object is
// made. An accumulator with strings or BigInts, such as the row that "latest by key" keeps, also has a reference for each
// leaf. That holds the string or BigInt, or null or undefined, or else 0, which says that the cell has the value.
import { type Layout, type Leaf, leavesOf, needsReferences, sameLayout } from '@threadfold/codec';
import { dateAt } from '../evaluate/library/dates.ts';
import type { Machine } from '../evaluate/machine.ts';
import {
  alternativesOf,
  constant,
  isNullish,
  type Simple,
  scalar,
  UNDEFINED,
  unsupported,
  type Value,
} from '../evaluate/values.ts';
import { normalized } from './building.ts';
import { cloned, fromLeaves, layoutOf, leavesIn, thawed } from './layouts.ts';
import type { Reducing } from './types.ts';

/** The code that reaches one accumulator. */
interface Slot {
  /** Tests whether there is no accumulator yet. */
  isFirst: string;
  /** Makes room for it. */
  onFirst: string;
  cellOf(n: number, width: number): string;
  /** Undefined if the sink keeps no references. */
  referenceOf?(n: number, width: number): string;
}

/** Writes a reducer's work on one value, and gives the accumulator's layout. */
export function reducePacked(m: Machine, reduction: Reducing, value: Value, slot: Slot): Layout {
  const { hasZero, zero, create, add } = reduction;
  // Packing is for good, so a reducer must be known on every branch.
  const { speculative } = m;
  m.speculative = false;
  let layout: Layout | undefined;
  m.block(`if (${slot.isFirst})`, () =>
    m.apart(() => {
      const first = hasZero
        ? m.call(constant(add), [thawed(m, zero), value])
        : create
          ? m.call(constant(create), [value])
          : value;
      layout = layoutOf(m, normalized(m, first));
      // A lone string or BigInt is no quicker to reach through a reference than it is unpacked.
      if (!layout || (needsReferences(layout) && (!slot.referenceOf || typeof layout === 'string')))
        unsupported('an accumulator that is not numbers');
      store(m, first, layout, slot, slot.onFirst);
    }),
  );
  const known = layout ?? unsupported('a reducer that always fails');
  m.block('else', () =>
    m.apart(() => {
      const accumulator = load(m, known, slot);
      const isUnchanged = m.watch();
      const result = m.call(constant(add), [accumulator, value]);
      if (!alternativesOf(result).includes(accumulator) || !needsReferences(known) || !isUnchanged()) {
        store(m, result, known, slot, '');
        return;
      }
      // A reducer that picks one of its arguments mostly keeps the accumulator, and then nothing is written.
      m.each(result, (one) => {
        if (one !== accumulator) store(m, one, known, slot, '');
        return UNDEFINED;
      });
    }),
  );
  m.speculative = speculative;
  return known;
}

function load(m: Machine, layout: Layout, slot: Slot): Value {
  const width = leavesOf(layout).length;
  const hasReferences = needsReferences(layout);
  let next = 0;
  return fromLeaves(m, layout, (leaf) => {
    const n = next++;
    // Nothing is written before the end of the record, so each use may read the arrays again.
    const reference = hasReferences ? slot.referenceOf?.(n, width) : undefined;
    if (leaf === 'string' || leaf === 'bigint')
      return scalar('any', reference as string, { guess: { type: leaf, nullish: true } });
    const cell = reference ? scalar('number', slot.cellOf(n, width)) : m.now('number', slot.cellOf(n, width));
    const present =
      leaf === 'date' ? dateAt(m, cell) : leaf === 'boolean' ? scalar('boolean', `(${cell.code} !== 0)`) : cell;
    if (!reference) return present;
    const absent: Value = { kind: 'choice', test: `(${reference} === null)`, yes: constant(null), no: UNDEFINED };
    return { kind: 'choice', test: `(${reference} === 0)`, yes: present, no: absent };
  });
}

/** Computes every leaf before it writes any, since the loop may still bail out on the record until then. */
function store(m: Machine, accumulator: Value, layout: Layout, slot: Slot, before: string): void {
  const leaves = leavesOf(layout);
  const result = cloned(m, normalized(m, accumulator));
  if (!alternativesOf(result).some((one) => sameLayout(layoutOf(m, one), layout)))
    unsupported('an accumulator that changes its shape');
  const hasReferences = needsReferences(layout);
  const assignments = leavesIn(m, result, layout, hasReferences).map((leaf, n) => {
    const cell = slot.cellOf(n, leaves.length);
    if (!hasReferences) return `${cell} = ${m.now('number', numberOf(m, leaf as Simple, leaves[n])).code};`;
    const [number, reference] = [m.variable('number'), m.variable('any')];
    const isInCell = !needsReferences(leaves[n]);
    m.each(leaf, (one) => {
      if (isNullish(one) || !isInCell) m.write(`${reference} = ${m.of(one as Simple)};`);
      else m.write(`${number} = ${numberOf(m, one as Simple, leaves[n])}; ${reference} = 0;`);
      return UNDEFINED;
    });
    return `${isInCell ? `${cell} = ${number}; ` : ''}${slot.referenceOf?.(n, leaves.length)} = ${reference};`;
  });
  m.write(before + assignments.join(' '));
}

const numberOf = (m: Machine, value: Simple, leaf: Leaf) =>
  leaf === 'boolean' ? `${m.of(value)} ? 1 : 0` : m.of(value);
