import { concatenated, nullishnessOf, truthOf } from '../conversions.ts';
import { type Machine, unsupported } from '../machine.ts';
import { arrayOf, isPlainArray, itemsOf, LONGEST_UNROLLED, setMember } from '../members.ts';
import { strictlyEqual } from '../operators.ts';
import { constant, isPrimitiveConstant, typeOf, UNDEFINED, type Value } from '../values.ts';
import { withPrimitives } from './globals.ts';
import { rely } from './natives.ts';

/** Of an array whose length is known, so that each item gets code of its own. */
export function arrayMethod(m: Machine, self: Value, name: string, args: Value[]): Value {
  rely(Array.prototype, name, 'constructor');
  const captured = self.kind === 'constant' ? self.value : undefined;
  if (captured && (!isPlainArray(captured) || Object.hasOwn(captured, name))) unsupported('this array');
  const [first = UNDEFINED] = args;
  if (name === 'includes' && args.length === 1 && isPlainArray(captured) && captured.length > LONGEST_UNROLLED) {
    return withPrimitives(m, [first], ([item]) => m.now('boolean', `${m.reference(captured)}.includes(${m.of(item)})`));
  }
  const items = itemsOf(m, self);
  // A callback may change the array, so each item is fetched when its turn has come.
  const visit = (index: number, ...before: Value[]) =>
    m.call(first, [...before, itemsOf(m, self)[index], constant(index), self]);
  const hasCallback = typeOf(first) === 'function';
  const search = (matches: (index: number) => Value, stopsAt: boolean, index = 0): Value => {
    if (index === items.length) return constant(!stopsAt);
    const [stop, next] = [() => constant(stopsAt), () => search(matches, stopsAt, index + 1)];
    return m.branch(truthOf(m, matches(index)), stopsAt ? stop : next, stopsAt ? next : stop);
  };
  const known = args.every(isPrimitiveConstant) ? args.map(({ value }) => value) : undefined;
  const numbers = known?.every((value) => typeof value === 'number') ? known : undefined;

  if (hasCallback && name === 'map')
    return arrayOf(
      m,
      items.map((_, index) => visit(index)),
    );
  if (hasCallback && name === 'forEach') return items.map((_, index) => visit(index)) && UNDEFINED;
  if (hasCallback && (name === 'some' || name === 'every')) return search(visit, name === 'some');
  if (hasCallback && name === 'reduce' && items.length > 0) {
    const indexes = [...items.keys()].slice(args.length > 1 ? 0 : 1);
    return indexes.reduce((total: Value, index) => visit(index, total), args[1] ?? items[0]);
  }
  if (hasCallback && name === 'filter' && items.length <= 4) {
    const from = (index: number, kept: Value[]): Value => {
      if (index === items.length) return arrayOf(m, kept);
      const item = itemsOf(m, self)[index];
      return m.branch(
        truthOf(m, visit(index)),
        () => from(index + 1, [...kept, item]),
        () => from(index + 1, kept),
      );
    };
    return from(0, []);
  }
  if (
    name === 'includes' &&
    args.length === 1 &&
    items.every((item) => isPrimitiveConstant(item) && !Number.isNaN(item.value))
  ) {
    return search((index) => strictlyEqual(m, first, items[index]), true);
  }
  if (name === 'join' && known) {
    const separator = constant(known[0] === undefined ? ',' : known[0]);
    const texts = items.map((item) =>
      m.branch(
        nullishnessOf(m, item),
        () => constant(''),
        () => m.each(item, (one) => one),
      ),
    );
    return concatenated(
      m,
      texts.flatMap((text, index) => (index === 0 ? [text] : [separator, text])),
    );
  }
  if (name === 'at' && numbers) return items.at(numbers[0]) ?? UNDEFINED;
  if (name === 'slice' && numbers) return arrayOf(m, items.slice(...numbers));
  if (name === 'push') {
    for (const [n, item] of args.entries()) setMember(m, self, constant(items.length + n), item);
    return self.kind === 'array' ? constant(items.length + args.length) : unsupported('a change to a captured array');
  }
  return unsupported(`the method ${name}`);
}
