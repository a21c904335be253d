import { countWindow, session, sliding, tumbling } from 'threadfold';
import { streamHarness } from 'threadfold/testing';
import { expect, test } from 'vitest';

// Flink's results. `a:1@20` is key a, value 1, time 20; `W9` is a watermark; CKPT is a snapshot and a restore.
// What follows `->` comes from the step before it, in any order, and every other step emits nothing.

const OPENING = 'b:1@3999 b:1@3000 a:1@20 a:1@0 a:1@999 b:1@1998 b:1@1999 b:1@1000';
const SESSIONS = [
  'b:1@1000 W1999 b:1@2000 W4998 b:1@4500 b:1@8500 W7400 b:1@7000 W11501 -> b=5[1000,11500)',
  'b:1@11600 W14600 -> b=1[11600,14600)',
];

const SCENARIOS = {
  'tumbling windows fire as the watermark passes, across a restore': [
    { windows: tumbling(3000) },
    `${OPENING} W999 W1999 CKPT W2999 -> a=3[0,3000) b=3[0,3000)`,
    'W3999 W4999 W5999 -> b=2[3000,6000)',
    'W6999 W7999',
  ],
  'sliding windows fire one by one, across a restore': [
    { windows: sliding(3000, 1000) },
    `${OPENING} W999 -> a=3[-2000,1000)`,
    'W1999 -> a=3[-1000,2000) b=3[-1000,2000)',
    'W2999 -> a=3[0,3000) b=3[0,3000)',
    'CKPT W3999 -> b=5[1000,4000)',
    'W4999 -> b=2[2000,5000)',
    'W5999 -> b=2[3000,6000)',
    'W6999 W7999',
  ],
  'sessions merge, across a restore': [
    { windows: session(3000) },
    'b:1@0 b:2@1000 b:3@2500 a:1@10 a:2@1000 CKPT a:3@2500 b:4@5501 b:5@6000 b:5@6000 b:6@6050 W12000 -> a=6[10,5500) b=6[0,5500) b=20[5501,9050)',
    'b:10@15000 b:20@15000 W17999 -> b=30[15000,18000)',
  ],
  'an element is late once its tumbling window has fired': [
    { windows: tumbling(2000) },
    'b:1@1000 W1985 b:1@1980 W1999 -> b=2[0,2000)',
    'b:1@1998 -> late',
    'b:1@2001 W2999 W3999 -> b=1[2000,4000)',
  ],
  'an element behind the watermark counts in the sliding windows still open': [
    { windows: sliding(3000, 1000) },
    'b:1@1000 W1999 -> b=1[-1000,2000)',
    'b:1@2000 W3000 -> b=2[0,3000)',
    'a:1@3001 b:1@2400 b:1@2400 a:1@3001 b:1@3900 W6000 -> b=5[1000,4000) a=2[1000,4000) b=4[2000,5000) a=2[2000,5000) b=1[3000,6000) a=2[3000,6000)',
    'a:1@3001 -> late',
    'W25000',
  ],
  'allowed lateness fires a window again': [
    { windows: tumbling(2000), allowedLateness: 500 },
    'b:1@500 W1500 b:1@1300 W2300 -> b=2[0,2000)',
    'b:1@1997 -> b=3[0,2000)',
    'W6000 b:1@1998 -> late',
    'W7000',
  ],
  'a session that has been cleaned up is forgotten': [
    { windows: session(3000) },
    ...SESSIONS,
    'b:1@10000 -> late',
    'b:1@14500 W20000 -> b=1[14500,17500)',
    'W100000',
  ],
  'a late element joins a fired session within the allowed lateness': [
    { windows: session(3000), allowedLateness: 10 },
    ...SESSIONS,
    'b:1@10000 -> b=2[10000,14600)',
    'b:1@14500 W20000 -> b=3[10000,17500)',
    'W100000',
  ],
  'sessions that touch merge': [
    { windows: session(10) },
    'a:1@10 a:2@20 b:1@10 b:2@21 END -> a=3[10,30) b=1[10,20) b=2[21,31)',
  ],
  'sessions that touch stay apart if the first has closed': [
    { windows: session(10) },
    'a:1@10 W19 -> a=1[10,20)',
    'a:2@20 END -> a=2[20,30)',
  ],
  'count windows fire on every nth element, across a restore': [
    { windows: countWindow(4) },
    'b:1@3000 b:1@3999 a:1@20 a:1@0 a:1@999 b:1@1998 b:1@1999 -> b=4',
    'CKPT b:1@1000 a:1@10999 -> a=4',
    'b:1@1000 b:1@1000 b:1@1000 -> b=4',
    'a:1@11000 END',
  ],
  'a rolling reduce emits once for each element': [
    {},
    'a:1@1 -> a=1',
    'a:1@2 -> a=2',
    'W2 b:2@3 -> b=2',
    'b:2@4 -> b=4',
    'c:3@5 -> c=3',
  ],
  'the watermark follows each element at the bound': [
    { windows: tumbling(10), maxOutOfOrder: 2 },
    'a:1@5 a:2@11 a:4@9 a:8@12 -> a=5[0,10)',
    'a:16@9 -> late',
    'END -> a=10[10,20)',
  ],
  'a window that has closed stays closed after a restore': [
    { windows: tumbling(10) },
    'a:1@5 W9 -> a=1[0,10)',
    'CKPT a:1@6 -> late',
    'END',
  ],
};

function summing({ windows, allowedLateness, maxOutOfOrder = Infinity }) {
  return streamHarness((input) => {
    const keyed = input.withEventTime((e) => e.time, { maxOutOfOrder }).keyBy((e) => e.key);
    const grouped = windows ? keyed.window(windows, { allowedLateness }) : keyed;
    return grouped.reduce((a, b) => ({ ...a, n: a.n + b.n }));
  });
}

async function perform(harness, step) {
  const element = /^(\w):(\d+)@(\d+)$/.exec(step);
  if (element) harness.push({ key: element[1], n: Number(element[2]), time: Number(element[3]) });
  else if (step === 'CKPT') await harness.restore(harness.snapshot());
  else if (step === 'END') harness.end();
  else harness.watermark(Number(step.slice(1)));
  const span = ({ start, end }) => (start === undefined ? '' : `[${start},${end})`);
  const results = harness.output().map((result) => `${result.key}=${result.value.n}${span(result)}`);
  return [...results, ...harness.late().map(() => 'late')].sort();
}

for (const [name, [setup, ...lines]] of Object.entries(SCENARIOS)) {
  test(name, async () => {
    const harness = await summing(setup);
    for (const line of lines) {
      const [steps, expected = []] = line.split(' -> ').map((half) => half.split(' '));
      for (const [index, step] of steps.entries()) {
        expect(await perform(harness, step), `${step} in ${line}`).toEqual(
          index === steps.length - 1 ? expected.sort() : [],
        );
      }
    }
  });
}

// biome-ignore format: a table
const STARTS = [
  [7, 0, [[-8, -14], [-7, -7], [-6, -7], [-1, -7], [1, 0], [6, 0], [7, 7], [8, 7]]],
  [7, 3, [[-10, -11], [-9, -11], [-3, -4], [-1, -4], [2, -4], [3, 3], [9, 3], [10, 10]]],
  [7, -2, [[-12, -16], [-7, -9], [-3, -9], [-2, -2], [4, -2], [7, 5], [12, 12]]],
  ['1d', '-8h', [[1470902048450, 1470844800000]]],
];

test.each(STARTS)('windows of size %s and offset %s start where Flink starts them', async (size, offset, cases) => {
  const harness = await summing({ windows: tumbling(size, { offset }) });
  harness.push(...cases.map(([time]) => ({ key: time, n: 1, time })));
  harness.end();
  expect(harness.output().map(({ key, start }) => [key, start])).toEqual(cases);
});
