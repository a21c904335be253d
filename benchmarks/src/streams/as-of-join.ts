import { nodeProgram } from '../harness/engines.ts';
import { assertSameAnswer, type Command, measure } from '../harness/measure.ts';
import { printTable, printVerdicts, short, verdict } from '../harness/table.ts';
import { jsonLinesFile } from './files.ts';
import { flink, flinkVersion } from './flink.ts';
import { mix } from './workload.ts';

export interface Row {
  type: 'order' | 'price';
  time: number;
  product: number;
  amount: number;
}

const ROWS_PER_KEY = 7;

/** Every product gets a price. Then one row in six changes a price, and the others are orders. */
function* rows(keys: number, type?: Row['type']): Generator<Row> {
  for (let n = 0; n < ROWS_PER_KEY * keys; n++) {
    const own = n < keys || n % 6 === 0 ? 'price' : 'order';
    const product = n < keys ? n : mix(n) % keys;
    if (own === (type ?? own)) yield { type: own, time: 1_700_000_000_000 + n, product, amount: 1 + (mix(~n) % 999) };
  }
}

/** `asOfJoin` beside a temporal join in Flink, with the inputs in two files and interleaved in one. */
export async function asOfJoin(quick: boolean): Promise<void> {
  const keys = quick ? 20_000 : 1_000_000;
  const fileOf = (type?: Row['type']) => jsonLinesFile(`as-of-${type ?? 'both'}-${keys}`, rows(keys, type));
  const layouts = { 'Two files': [fileOf('order'), fileOf('price')], 'One file': [fileOf(), fileOf()] };
  const [ours, theirs] = [nodeProgram('as-of-join'), flink('AsOfJoin')];
  const results: [string, number, number][] = [];
  for (const [layout, files] of Object.entries(layouts)) {
    const warm = async (command: Command) => {
      const { answer, times } = await measure({ ...command, args: [...command.args, ...files, quick ? '2' : '3'] });
      return { answer, seconds: Math.min(...times.slice(1)) / 1000 };
    };
    const [a, b] = [await warm(ours), await warm(theirs)];
    assertSameAnswer(a.answer, b.answer, 'threadfold, unlike Flink,');
    results.push([layout, a.seconds, b.seconds]);
  }
  printTable(
    `${(ROWS_PER_KEY * keys).toLocaleString('en-US')} orders and prices of ${keys.toLocaleString('en-US')} products: seconds, warm`,
    [
      ['Input', 'threadfold', `Flink ${flinkVersion()}`, 'Advantage'],
      ...results.map(([layout, a, b]) => [layout, short(a), short(b), `${short(b / a)}x`]),
    ],
  );
  const worst = Math.min(...results.map(([, a, b]) => b / a));
  if (!quick) printVerdicts('asOfJoin target', [verdict("Flink's time / ours, at worst", worst, { atLeast: 1 })]);
}
