// The methods that remove or reorder the items of an array in place.
import { numberOf, textOf, truthOf } from '../conversions.ts';
import { bufferOf, indexedOf, lengthOfList, plus, withSampleItem } from '../lists.ts';
import type { Machine } from '../machine.ts';
import { strictlyEqual } from '../operators.ts';
import { constant, type List, typeOf, UNDEFINED, unsupported, type Value } from '../values.ts';

export function pop(m: Machine, array: Value): Value {
  if (array.kind !== 'array') bufferOf(array);
  const items = indexedOf(m, array);
  const removeLast = () => {
    const last = plus(m, items.length(), -1);
    const item = items.at(last);
    if (array.kind === 'array') m.setField(array, String(m.fieldsOf(array).size - 1), undefined);
    else m.setField(array as List, 'length', last);
    return item;
  };
  return m.branch(truthOf(m, strictlyEqual(m, items.length(), constant(0))), () => UNDEFINED, removeLast);
}

/** The start of a call of a `ListBuffer` method that reorders a list. */
function reordering(m: Machine, array: Value, method: string): string {
  const [buffer, list] = [bufferOf(array), array as List];
  if (m.isShared(buffer)) unsupported('a change to a shared array');
  m.bufferWrites++;
  return `${buffer.name}.${method}(${list.start}, ${m.of(lengthOfList(m, list))}`;
}

export function reverse(m: Machine, array: Value): Value {
  m.write(`${reordering(m, array, 'reverse')});`);
  return array;
}

/** Undefined unless the items are numbers, and the comparator is `(a, b) => a - b` or `(a, b) => b - a`. */
function directionOf(m: Machine, list: List, comparator: Value): 'ascending' | 'descending' | undefined {
  const { params, body, async } = m.calls.closureOf(comparator)?.node ?? {};
  if (async || params?.length !== 2 || body?.type !== 'BinaryExpression' || body.operator !== '-') return undefined;
  const [a, b, left, right] = [...params, body.left, body.right].map((node) => node.type === 'Identifier' && node.name);
  const areNumbers = withSampleItem(m, list, (item) => item.kind === 'scalar' && item.type === 'number');
  if (!a || !b || !areNumbers) return undefined;
  return left === a && right === b ? 'ascending' : left === b && right === a ? 'descending' : undefined;
}

/** The comparator becomes a function of two positions in the buffer. It bails out by throwing, which ends the sort. */
export function sort(m: Machine, array: Value, comparator: Value = UNDEFINED): Value {
  if (typeOf(comparator) !== 'function' && typeOf(comparator) !== 'undefined') unsupported('this comparator');
  const [call, buffer] = [reordering(m, array, 'sort'), bufferOf(array)];
  const positions = [m.name('first'), m.name('second')];
  const compare = () => {
    const [a, b] = positions.map((position) => buffer.read(position));
    // The standard sort puts undefined items last without comparing them.
    for (const item of [a, b]) m.leaveIf(truthOf(m, strictlyEqual(m, item, UNDEFINED)), () => m.giveUp());
    if (typeOf(comparator) === 'function') return m.of(numberOf(m, m.call(comparator, [a, b])));
    const [x, y] = [a, b].map((item) => m.of(textOf(m, item)));
    return `${x} < ${y} ? -1 : ${x} > ${y} ? 1 : 0`;
  };
  const writeBody = () => m.frame(() => m.apart(() => m.write(`return ${compare()};`)));
  m.exits++;
  const direction = directionOf(m, array as List, comparator);
  const unlessSorted = direction ? `if (!${reordering(m, array, 'sortNumbers')}, ${direction === 'descending'}))` : '';
  m.block(
    `${unlessSorted} try { ${call}, (${positions}) => { compiled:`,
    writeBody,
    ' throw null; }); } catch { break compiled; }',
  );
  return array;
}
