// Calls and array literals with a spread, whose number of items may only be known at run time.
import { eachSettled, numberOf } from './conversions.ts';
import { isStandard, rely } from './library/natives.ts';
import { LONGEST_UNROLLED } from './limits.ts';
import { arrayOf, forEachItem, indexedOf, iterableOf, push, pushAll } from './lists.ts';
import type { Machine } from './machine.ts';
import { constant, type Indexed, isNullish, UNDEFINED, unsupported, type Value } from './values.ts';

/** A call with many more arguments overflows the stack, and only the plain lambda can say so. */
const MOST_ARGUMENTS = 1 << 15;

/** An argument or an element. It is evaluated when its turn has come, because it may change an earlier one. */
export interface Element {
  isSpread: boolean;
  evaluate(): Value;
}

export function arrayLiteral(m: Machine, elements: Element[]): Value {
  const array = arrayOf(m, []);
  for (const { isSpread, evaluate } of elements) {
    if (!isSpread) push(m, array, evaluate());
    else
      eachSettled(m, evaluate(), (items) => {
        pushAll(m, array, isNullish(items) ? m.giveUp() : iterableOf(m, items));
        return UNDEFINED;
      });
  }
  return array;
}

/** The arguments of a call or, if their number is not known, a list of them. */
export function argumentsOf(m: Machine, elements: Element[]): Value[] | Indexed {
  if (!elements.some(({ isSpread }) => isSpread)) return elements.map(({ evaluate }) => evaluate());
  const items = indexedOf(m, arrayLiteral(m, elements));
  const length = items.length();
  if (length.kind === 'constant' && Number(length.value) <= LONGEST_UNROLLED)
    return Array.from({ length: Number(length.value) }, (_, index) => items.at(constant(index)));
  m.guard(`${m.of(length)} <= ${MOST_ARGUMENTS}`);
  return items;
}

/** `Math.max(...xs)`, `Math.min(...xs)` and `array.push(...xs)`. */
export function callWithList(m: Machine, holder: Value, name: string, args: Indexed): Value {
  return m.each(holder, (self) => {
    if (name === 'push' && (self.kind === 'array' || self.kind === 'list')) {
      rely(Array.prototype, name);
      pushAll(m, self, args);
      return indexedOf(m, self).length();
    }
    const isMath = self.kind === 'constant' && self.value === Math;
    if (!isMath || (name !== 'max' && name !== 'min') || !isStandard(Math[name], name))
      unsupported('a spread of unknown length');
    const extreme = m.cell(false);
    m.assign(extreme, constant(Math[name]()));
    forEachItem(m, args, (item) => {
      const [next, before] = [numberOf(m, item), numberOf(m, m.read(extreme))];
      m.assign(extreme, m.now('number', `Math.${name}(${m.of(before)}, ${m.of(next)})`));
    });
    return m.read(extreme);
  });
}
