import { literalText } from '@threadfold/codec';
import { blaming, whole } from './plain-steps.ts';
import { type Consumer, type ConsumerText, Holds, type Reducing } from './types.ts';

// The ends of loops that are given real values, and call the reducer's own functions.

export function consumerText(consumer: Consumer, careful: boolean): ConsumerText {
  switch (consumer.kind) {
    case 'count':
      return { before: 'let count = 0;', each: () => 'count++;', after: 'sink.count += count;' };
    case 'emit':
      return emitText(consumer.pairs);
    case 'fold':
      return foldText(consumer.reduction, careful);
    case 'combine':
      return combineText(consumer.reduction, careful);
    case 'update':
    case 'scan':
      return updateText(consumer);
  }
}

function emitText(pairs: boolean): ConsumerText {
  return {
    before: 'const { keys, values, size } = sink;',
    each: (record) => `
      ${pairs && 'key' in record ? `keys.push(size.weighed(${record.key})); values.push(size.weighed(${record.value}));` : `values.push(size.weighed(${whole(record)}));`}
      if (values.length >= size.limit) yield sink.take();`,
    after: '',
  };
}

const REDUCTION = 'const { zero, create, add, sampler } = sink.reduction;';

/** An expression for the accumulator after its first value. The value may be shared, so a reducer gets a copy. */
function first(reduction: Reducing, value: string, isFresh: boolean): string {
  if (reduction.hasZero) return next(reduction, 'copy(zero)', value, isFresh, 'zero');
  const created = reduction.create ? `create(${value})` : value;
  return reduction.mutates === 'none' ? created : `copy(${created})`;
}

/** The same for a later value. An unknown reducer might keep part of that value and change it on the next call. */
function next(
  { mutates }: Reducing,
  accumulator: string,
  value: string,
  isFresh: boolean,
  likeAccumulator = accumulator,
): string {
  if (mutates !== 'any') return `add(${accumulator}, ${value})`;
  return `(typeof ${likeAccumulator} === 'object' && ${likeAccumulator} !== null
    ? add(${accumulator}, ${isFresh ? value : `copy(${value})`}) : copy(add(${accumulator}, ${value})))`;
}

const sample = (key: string, value: string, careful: boolean) =>
  careful ? `if (sampler !== undefined) sampler.observe(${key}, ${value});` : '';

function foldText(reduction: Reducing, careful: boolean): ConsumerText {
  return {
    before: `${REDUCTION} let holds = sink.holds | 0, number = +sink.number, other = sink.other;`,
    each: (record) =>
      `const value = ${whole(record)}; ${sample('0', 'value', careful)} ${foldValueText(reduction, 'value', false)}`,
    after: 'sink.holds = holds; sink.number = number; sink.other = other;',
  };
}

/** `isFresh` says that nothing else has any part of the value. */
export function foldValueText(reduction: Reducing, value: string, isFresh: boolean): string {
  const keep = (result: string) => `{
    const result = ${result};
    if (typeof result === 'number') { number = result; holds = ${Holds.number}; } else { other = result; holds = ${Holds.other}; }
  }`;
  return blaming(
    value,
    `
    if (holds === ${Holds.number}) ${keep(next(reduction, 'number', value, isFresh))}
    else if (holds === ${Holds.other}) ${keep(next(reduction, 'other', value, isFresh))}
    else ${keep(first(reduction, value, isFresh))}`,
  );
}

/** Loads the members of the engine's aggregate table that `checkMemory` may replace. Their classes document them. */
const TABLE = 'grouper = sink.grouper, accumulators = sink.accumulators, spilled = sink.spilled';

/** Lets the table check its size when that is due, after which it may have spilled. */
export const countdownText = (slot: string): string =>
  `if (--countdown === 0) { countdown = sink.checkMemory(${slot}) | 0; ${TABLE}; }`;

/** Small whole numbers are looked up in place, since a call would box any that V8 holds as a double. */
export function slotText(key: string, slot: string): string {
  return `{
    const direct = grouper.direct, isSmall = typeof ${key} === 'number' && (${key} | 0) === ${key} && ${key} >= 0 && ${key} < direct.length;
    ${slot} = isSmall ? direct[${key} | 0] - 1 : -1;
    if (${slot} < 0) ${slot} = (isSmall ? grouper.addDirect(${key} | 0) : grouper.groupOf(${key}, true)) | 0;
  }`;
}

function combineText(reduction: Reducing, careful: boolean): ConsumerText {
  return {
    before: `${REDUCTION} let ${TABLE}, countdown = sink.countdown | 0;`,
    each: (record) => {
      const { key, value } = record as { key: string; value: string };
      return `
        ${sample(key, value, careful)}
        if (spilled !== undefined) { spilled.add(${key}, ${value}); continue; }
        let slot = 0;
        ${slotText(key, 'slot')}
        ${combineValueText(reduction, value, false)}
        ${countdownText('slot')}`;
    },
    after: 'sink.countdown = countdown;',
  };
}

function updateText({ kind, reduction }: Consumer & { kind: 'update' | 'scan' }): ConsumerText {
  return {
    before: `${REDUCTION} const { accumulators } = sink;`,
    each(record) {
      const { key, value } = record as { key: string; value: string };
      return `const slot = ${key} | 0; ${combineValueText(reduction, value, false, true)} ${kind === 'scan' ? 'sink.updated(slot);' : ''}`;
    },
    after: '',
  };
}

/**
 * Adds a value to the accumulator in `slot`. While those are packed in the shape that the reducer returns, its
 * argument is built and its result taken apart in place, and V8 allocates neither. A table appends each new
 * accumulator, whereas in one that `isPooled` any index may be new.
 */
export function combineValueText(reduction: Reducing, value: string, isFresh: boolean, isPooled = false): string {
  const start = isPooled
    ? 'if (accumulators.started[slot] === 0) accumulators.set(slot, '
    : 'if (slot === accumulators.length) accumulators.push(';
  const { returns } = reduction;
  const names = typeof returns === 'object' ? returns : undefined;
  const fields = [...Array(typeof returns === 'number' ? returns : (names?.length ?? 1)).keys()];
  const cells = fields.map((n) => `packed[slot * ${fields.length} + ${n}]`);
  const partOf = (n: number) => (returns === undefined ? 'result' : `result[${JSON.stringify(names?.[n] ?? n)}]`);
  return blaming(
    value,
    `
    const packed = accumulators.packedAsReturned;
    ${start}${first(reduction, value, isFresh)});
    else if (packed === undefined) {
      const accumulator = accumulators.at(slot);
      accumulators.set(slot, ${next(reduction, 'accumulator', value, isFresh)});
    } else {
      const accumulator = ${returns === undefined ? cells[0] : literalText(names, cells)};
      const result = ${next(reduction, 'accumulator', value, isFresh)};
      ${fields.map((n) => `const part${n} = ${partOf(n)};`).join(' ')}
      if (${fields.map((n) => `typeof part${n} === 'number'`).join(' && ')}) {
        ${fields.map((n) => `${cells[n]} = part${n};`).join(' ')}
      } else accumulators.set(slot, result);
    }`,
  );
}
