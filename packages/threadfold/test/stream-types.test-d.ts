import {
  aggregators,
  Context,
  countWindow,
  csvSource,
  fileSink,
  type Source,
  type Stream,
  session,
  tumbling,
  type WindowResult,
} from 'threadfold';
import { streamHarness } from 'threadfold/testing';
import { expectTypeOf } from 'vitest';

type Trade = { symbol: string; time: Date };

const sc = new Context();
const trades = sc.stream(csvSource('trades.csv', { columns: { symbol: 'string', time: 'date' } }));
const keyed = trades.withEventTime((trade) => trade.time).keyBy((trade) => trade.symbol);

expectTypeOf(await trades.collect()).toEqualTypeOf<Trade[]>();
expectTypeOf(await keyed.reduce((a) => a).collect()).toEqualTypeOf<{ key: string; value: Trade }[]>();

const counts = keyed.window(tumbling('1m')).aggregate(aggregators.count());
expectTypeOf(await counts.collect()).toEqualTypeOf<WindowResult<string, number>[]>();
await counts.sinkTo(fileSink('counts.jsonl'));

const pairs = keyed.window(countWindow(2)).aggregate(aggregators.mean((trade) => trade.time.getTime()));
expectTypeOf(await pairs.collect()).toEqualTypeOf<{ key: string; value: number }[]>();

const lengths = keyed.window(session(1)).process((_key, values, { start, end }) => [values.length / (end - start)]);
expectTypeOf(lengths).toEqualTypeOf<Stream<number>>();

keyed.reduce({ open: (context) => context.counter('opened').add(), reduce: (a) => a });

declare const broker: Source<string, number>;
expectTypeOf(sc.stream(broker).union(sc.stream([1]))).toEqualTypeOf<Stream<string | number>>();

// @ts-expect-error Nothing is late in a count window.
keyed.window(countWindow(2), { allowedLateness: 1 });

const harness = await streamHarness((input: Stream<number>) => input.map(String));
expectTypeOf(harness.output()).toEqualTypeOf<string[]>();
