import { PassThrough } from 'node:stream';
import { TRAVEL } from '@threadfold/closure';
import { expect, test, vi } from 'vitest';
import { captured, refusal, sent } from './helpers.js';

class Account {
  #balance = 0;
  balance() {
    return this.#balance;
  }
}

test.each(
  [
    [new WeakMap(), 'is an instance of WeakMap'],
    [Promise.resolve(), 'is an instance of Promise'],
    [new PassThrough(), 'is an instance of PassThrough'],
    [new AbortController(), 'is an instance of AbortController'],
    [[1].values(), 'is an instance of Array Iterator'],
    [(function* () {})(), 'is an instance of Generator'],
    [new Proxy({}, {}), 'is a Proxy'],
    [new Account(), 'is an instance of Account, whose #private members'],
    [new Int32Array(new SharedArrayBuffer(4)), 'is shared memory'],
    [Account.prototype.balance, 'uses `#balance`'],
    [{ [TRAVEL]: () => ({ refuse: 'Use a join.' }) }, 'exists only on the driver. Use a join.'],
  ].map(([value, problem]) => [problem, value]),
)('a value that %s is refused by its name and place', (problem, value) => {
  const config = { parts: [value] };
  const lookUp = () => config.parts;
  const message = refusal(() => lookUp());
  expect(message).toMatch(/^NOT_SERIALIZABLE: What was passed to map at \S+:\d+:\d+ /);
  expect(message).toContain(`'config.parts[0]' (used by lookUp) ${problem}`);
});

test('a timer is refused', () => {
  const timer = setTimeout(() => {}, 1);
  expect(refusal(() => timer)).toMatch(/^NOT_SERIALIZABLE: .*'timer/);
});

test('an assignment to an outer variable is refused, in a helper too', () => {
  let n = 0;
  const count = () => n++;
  expect(refusal(() => n++)).toMatch(/^CAPTURED_ASSIGNMENT: .*'n'.*accumulator/);
  expect(refusal((x) => ([n] = x))).toMatch(/^CAPTURED_ASSIGNMENT/);
  expect(refusal(() => count())).toContain("'n' (used by count)");
});

test('an arrow function takes its outer this along', async () => {
  const job = {
    rate: 2,
    mapper() {
      return (x) => x * this.rate;
    },
  };
  expect((await sent(job.mapper()))(3)).toBe(6);
});

test('a variable declared after the capture is refused, but one that holds undefined is not', async () => {
  const message = refusal(() => later);
  const later = undefined;
  expect(message).toContain("'later' is not initialized yet");
  expect((await sent(() => later))()).toBeUndefined();
});

test('changing a captured object draws one warning for each place, and reading it none', () => {
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  const [out, totals, seen, money] = [[], { n: 0 }, new Map(), { add: (x) => x }];
  for (let i = 0; i < 2; i++) {
    for (const fn of [(x) => out.push(x), () => totals.n++, (x) => seen.set(x, 1), (x) => money.add(seen.get(x))])
      captured(fn);
  }
  const warnings = write.mock.calls.map(([text]) => /changes '(\w+)'.*a copy on each worker/.exec(text)?.[1]);
  write.mockRestore();
  expect(warnings).toEqual(['out', 'totals', 'seen']);
});
