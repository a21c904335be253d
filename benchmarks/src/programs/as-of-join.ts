// Prices orders by a table that changes. Arguments: the file of orders, that of prices, and repeats.
import { Context, jsonLinesSource } from 'threadfold';
import type { Row } from '../streams/as-of-join.ts';
import { peakBytes, type Report } from './protocol.ts';

const [ordersPath, pricesPath, repeats] = process.argv.slice(2);
const sc = new Context();
const report: Report = { answer: [], times: [] };
for (let repeat = 0; repeat < Number(repeats); repeat++) {
  const rowsIn = (path: string) => sc.stream(jsonLinesSource<Row>(path)).withEventTime((row) => row.time);
  const orders = rowsIn(ordersPath);
  const prices = pricesPath === ordersPath ? orders : rowsIn(pricesPath);
  let [checksum, startedAt] = [0, 0];
  const { recordsOut } = await orders
    .filter((row) => row.type === 'order')
    .keyBy((order) => order.product)
    .asOfJoin(prices.filter((row) => row.type === 'price').keyBy((price) => price.product))
    .map(({ key, value: [order, price] }) => key + order.amount * (price?.amount ?? 0))
    .sinkTo({
      open: () => (startedAt = performance.now()),
      write(totals) {
        for (const total of totals) checksum += total % 1_000_003;
      },
    });
  report.answer = [recordsOut, checksum];
  report.times.push(performance.now() - startedAt);
}
console.log(JSON.stringify({ ...report, peakBytes: peakBytes() }));
