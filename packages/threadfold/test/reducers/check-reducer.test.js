import fc from 'fast-check';
import { checkReducer } from 'threadfold';
import { expect, test } from 'vitest';
import { failsWith, plus } from '../support/arrays.js';
import { lawful, lawless } from './reducers.js';

test.each(Object.keys(lawful))('%s passes on any samples', (name) => {
  const [values, reducer, zero] = lawful[name];
  const passes = (samples) => {
    const { counterexamples } = checkReducer(reducer, samples, zero === undefined ? {} : { zero });
    expect(counterexamples.filter(({ law }) => law !== 'commutativity')).toEqual([]);
  };
  fc.assert(fc.property(fc.array(values, { minLength: 1, maxLength: 4 }), passes));
});

test.each(Object.keys(lawless))('%s is not associative', (name) => {
  const [values, reducer] = lawless[name];
  expect(checkReducer(reducer, fc.sample(values, 4)).associative).toBe(false);
});

test.each([
  ['sum', true],
  ['float sum that cancels', true],
  ['product', true],
  ['min', true],
  ['max', true],
  ['set union', true],
  ['moments', true],
  ['concatenation', false],
  ['pushing in place', false],
  ['max by, first on ties', false],
])('that %s is commutative is %s', (name, commutative) => {
  const [values, reducer] = lawful[name];
  expect(checkReducer(reducer, fc.sample(values, 9))).toMatchObject({ associative: true, commutative });
});

test('each broken law has a counterexample', () => {
  expect(checkReducer((a, b) => a - b, [1, 2, 4], { zero: 0 })).toEqual({
    associative: false,
    commutative: false,
    identity: false,
    counterexamples: [
      { law: 'associativity', values: [1, 2, 4], left: -5, right: 3 },
      { law: 'commutativity', values: [1, 2], left: -1, right: 1 },
      { law: 'identity', values: [0, 1], left: -1, right: 1 },
    ],
  });
});

test.each([
  [1, plus],
  [1e-6, plus],
  [0, (a, b) => a * b],
  [0, Math.max],
  [Number.MIN_VALUE, Math.max],
  [Infinity, Math.max],
  [undefined, plus],
  ['', plus],
])('%s is not neutral for %s', (zero, reducer) => {
  expect(checkReducer(reducer, [5, -1, 3], { zero }).identity).toBe(false);
});

test('without a zero there is no verdict on it', () => {
  expect(checkReducer(plus, [1]).identity).toBeUndefined();
});

test('a reducer that mutates spoils neither samples nor zero', () => {
  const [samples, zero] = [[[1], [2]], []];
  checkReducer(lawful['pushing in place'][1], samples, { zero });
  expect([samples, zero]).toEqual([[[1], [2]], []]);
});

test('a reducer object is opened and closed', () => {
  const calls = [];
  const reducer = { open: () => calls.push('open'), reduce: plus, close: () => calls.push('close') };
  expect([checkReducer(reducer, new Set([1, 2])).associative, calls]).toEqual([true, ['open', 'close']]);
});

test('what cannot be checked is refused', async () => {
  await failsWith('INVALID_ARGUMENT', /samples/, () => checkReducer(plus, []));
  await failsWith('INVALID_ARGUMENT', /reducer/, () => checkReducer([1, 2].length, [1]));
  await failsWith('INVALID_ARGUMENT', /zero/, () => checkReducer(plus, [1], 0));
  await failsWith('INVALID_ARGUMENT', /open/, () => checkReducer({ reduce: plus, async open() {} }, [1]));
  await failsWith('ASYNC_FUNCTION', /async/, () => checkReducer(async (a) => a, [1]));
});
