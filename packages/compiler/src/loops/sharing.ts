// Alias analysis for a record that is about to be materialized, because it leaves a compiled loop.
//
// An object that has been stored in a list, or carried around a loop, has lost its identity, and is materialized anew
// wherever it is used. If a record could hold such an object twice, the user's code would get two copies, and could
// detect that with `===` or by changing one. Such a record must not be materialized.
import { MAX_VALUE_DEPTH } from '../evaluate/limits.ts';
import { withSampleItem } from '../evaluate/lists.ts';
import type { Machine } from '../evaluate/machine.ts';
import { ABSENT, alternativesOf, isMade, isSameConstant, typeOf, unsupported, type Value } from '../evaluate/values.ts';

const PRIMITIVES = ['string', 'number', 'boolean', 'bigint', 'undefined', 'null'];

export interface Sharing {
  /** The objects that are used more than once. */
  repeated: ReadonlySet<object>;
  /** Whether the values are sure to have no object of their own twice. */
  isTree: boolean;
  /** Whether they also share no object with anything else. */
  isFresh: boolean;
  /** Whether materializing them preserves object identity, among them and with the other items of a `flatMap`. */
  preservesIdentity: boolean;
}

/** Keys in `Uses`. `COPY` counts the objects that have lost their identity, and `OWN_LIST` the lists that made their own items. */
const [COPY, OWN_LIST] = [{}, {}];

type Uses = Map<object, number>;

function combined(all: Uses[], combine: (a: number, b: number) => number): Uses {
  const total: Uses = new Map();
  for (const uses of all) for (const [object, count] of uses) total.set(object, combine(total.get(object) ?? 0, count));
  return total;
}

const sum = (all: Uses[]) => combined(all, (a, b) => a + b);

export function sharingOf(m: Machine, values: Value[]): Sharing {
  let [hasRealObjects, hasShared] = [false, false];
  const usesIn = (value: Value, depth: number): Uses => {
    if (depth > MAX_VALUE_DEPTH) unsupported('a value that contains itself');
    if (value.kind === 'choice')
      return combined(
        [...new Set(alternativesOf(value))].map((one) => usesIn(one, depth)),
        Math.max,
      );
    const uses: Uses = new Map();
    if (isMade(value)) {
      const inner = sum([...m.possibleFieldsOf(value).values()].map((part) => usesIn(part, depth + 1)));
      // An object cannot be the same as one within it, and the objects within a row of a column are all distinct.
      if (value.row || (m.aliased.has(value) && !inner.has(COPY))) inner.set(COPY, 1);
      hasShared ||= m.isShared(value);
      return inner.set(value, 1);
    }
    if (value.kind === 'list' && !value.heap) {
      const objects = value.storage.objects();
      if (objects !== 'none') withSampleItem(m, value, (item) => usesIn(item, depth + 1));
      if (objects === 'repeated') uses.set(COPY, 2);
      else if (objects === 'distinct' || m.aliased.has(value)) uses.set(COPY, 1);
      else if (objects === 'own') uses.set(OWN_LIST, 1);
      hasShared ||= m.isShared(value);
      return uses.set(value, 1);
    }
    if (value.kind === 'sequence') return uses.set(value.array, 1);
    hasRealObjects ||= !PRIMITIVES.includes(typeOf(value) ?? '') && !isSameConstant(value, ABSENT);
    return uses;
  };
  const uses = sum(values.map((value) => usesIn(value, 0)));
  const [copies, ownLists] = [COPY, OWN_LIST].map((kind) => uses.get(kind) ?? 0);
  const repeated = new Set([...uses.keys()].filter((one) => one !== OWN_LIST && (uses.get(one) as number) > 1));
  // An object without identity may be the same as another such object, or as an item of any list.
  const mayRepeatCopies = copies > 0 && copies + ownLists > 1;
  const isTree = repeated.size === 0 && !mayRepeatCopies;
  const preservesIdentity = !mayRepeatCopies && !hasShared && !(m.hasRepeatedItems && copies > 0);
  return { repeated, isTree, isFresh: isTree && preservesIdentity && !hasRealObjects, preservesIdentity };
}
