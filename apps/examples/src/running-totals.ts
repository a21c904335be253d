// A running total for each user, from lines such as `alice 10`. Each line gives a result at once.
//   threadfold submit running-totals.ts [purchases.txt | -]      (- is standard input)
import { createInterface } from 'node:readline';
import { Context, lineSource } from 'threadfold';

const SAMPLE = ['alice 10', 'bob 7', 'alice 15', 'alice 5', 'bob 1'];

function parse(line: string): { user: string; amount: number } {
  const [, user, amount] = /^\s*(\S.*?)\s+(-?\d+(?:\.\d+)?)\s*$/.exec(line) ?? [];
  if (user === undefined) throw new Error(`Expected a user and an amount, but the line is ${JSON.stringify(line)}.`);
  return { user, amount: Number(amount) };
}

await using sc = new Context();
const path = process.argv[2];
const lines =
  path === undefined || path === '-'
    ? sc.stream(path ? createInterface({ input: process.stdin }) : SAMPLE)
    : sc.stream(lineSource(path));

const totals = lines
  .filter((line) => line.trim() !== '')
  .map(parse)
  .keyBy((purchase) => purchase.user)
  .reduce((total, purchase) => ({ user: total.user, amount: total.amount + purchase.amount }));

for await (const { key, value } of totals) console.log(key, value.amount);
