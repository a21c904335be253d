// From Kafka to Postgres and Delta, exactly once. Each order gets the price that its item had at that time. The priced orders go
// to a Delta table, and each item's revenue for each minute to Postgres.
//   topic orders: { "id": 17, "item": "tea", "quantity": 2, "time": 1704205800000 }
//   topic prices: { "item": "tea", "cents": 450, "time": 1704200000000 }
//   threadfold submit order-revenue.ts [localhost:9092 postgres://localhost/shop priced-orders]
import { aggregators, Context, deltaSink, kafkaSource, postgresSink, tumbling } from 'threadfold';

interface Order {
  id: number;
  item: string;
  quantity: number;
  time: number;
}

interface Price {
  item: string;
  cents: number;
  time: number;
}

type Sale = Order & { cents: number | null };

const [brokers = 'localhost:9092', database = 'postgres://localhost/shop', table = 'priced-orders'] =
  process.argv.slice(2);

await using sc = new Context({ badRecordsPath: 'rejected-orders' });

function checked(order: Order): Order {
  if (!(order.quantity > 0)) throw new Error('An order needs a positive quantity.');
  return order;
}

const prices = sc
  .stream(kafkaSource<Price>({ brokers, topics: 'prices' }), { id: 'prices' })
  .withEventTime((price) => price.time)
  .keyBy((price) => price.item);

const sales = sc
  .stream(kafkaSource<Order>({ brokers, topics: 'orders' }), { id: 'orders' })
  .map(checked, { onError: 'skip' })
  .withEventTime((order) => order.time, { maxOutOfOrder: '5s', idleAfter: '1m', onIdle: 'advance' })
  .keyBy((order) => order.item)
  .asOfJoin(prices, { id: 'price of order' })
  .map(({ value: [order, price] }): Sale => ({ ...order, cents: price ? order.quantity * price.cents : null }));

const revenue = sales
  .keyBy((sale) => sale.item)
  .window(tumbling('1m'), { id: 'revenue' })
  .aggregate(aggregators.all({ orders: aggregators.count(), cents: aggregators.sum((sale: Sale) => sale.cents ?? 0) }))
  .map(({ key, start, value }) => ({ item: key, minute: new Date(start), ...value }));

const rows = sales.map(({ time, ...sale }) => ({
  ...sale,
  time: new Date(time),
  day: new Date(time).toISOString().slice(0, 10),
}));

await sc.runStreams(
  [
    [rows, deltaSink(table, { partitionBy: ['day'], types: { quantity: 'int32', cents: 'number' } })],
    [
      revenue,
      postgresSink(database, {
        table: 'revenue',
        key: ['item', 'minute'],
        types: { orders: 'int32', cents: 'bigint' },
      }),
    ],
  ],
  { name: 'order-revenue', checkpoint: { dir: 'order-revenue-state', every: '1s' } },
);
