// Writes the inner loop of a `flatMap`, over whatever form its result has.

import { BufferStorage } from '../evaluate/buffer-storage.ts';
import { eachSettled } from '../evaluate/conversions.ts';
import { eachPiece } from '../evaluate/library/sequences.ts';
import { emptyList, itemsOf, iterableOf, pushAll, writeForEach } from '../evaluate/lists.ts';
import { type Machine, UNREACHABLE } from '../evaluate/machine.ts';
import { alternativesOf, isNullish, UNDEFINED, type Value } from '../evaluate/values.ts';

/** The most items of a literal for which the later steps are written out one by one. */
const MOST_UNROLLED = 4;

/** Writes what follows for one item. It reads the item only once it has counted it, as reading may bail out. */
type Body = (read: () => Value) => void;

export function eachItem(m: Machine, result: Value, mayUnroll: boolean, body: Body): void {
  const lengthOf = (one: Value) => (one.kind === 'array' ? m.fieldsOf(one).size : Infinity);
  const items = eachSettled(m, result, (one) => (isNullish(one) ? m.giveUp() : one));
  const longest = Math.max(...alternativesOf(items).map(lengthOf));
  if (longest <= (mayUnroll ? MOST_UNROLLED : 1)) {
    unrollItems(m, items, longest, body);
    return;
  }
  const others = m.each(items, (one) => (lengthOf(one) === 0 ? skip(m) : one));
  if (others.kind === 'sequence') {
    eachPiece(m, others, (piece) => body(() => piece));
    return;
  }
  const list = others.kind === 'list' ? others : buffered(m, others);
  m.hasRepeatedItems = list.storage.objects() === 'repeated';
  writeForEach(m, list, body);
}

function skip(m: Machine): never {
  m.write('continue;');
  throw UNREACHABLE;
}

function unrollItems(m: Machine, arrays: Value, longest: number, body: Body): void {
  for (let index = 0; index < longest; index++) {
    const write = () => {
      const item = m.each(arrays, (array) => itemsOf(m, array)[index] ?? skip(m));
      body(() => item);
    };
    // A lone item shares its objects with no other.
    m.block('do', () => (longest > 1 ? m.apart(write) : write()), ' while (false);');
  }
}

function buffered(m: Machine, iterables: Value) {
  const list = emptyList(m, new BufferStorage(m, m.nextId, true));
  m.each(iterables, (one) => {
    pushAll(m, list, iterableOf(m, one));
    return UNDEFINED;
  });
  return list;
}
