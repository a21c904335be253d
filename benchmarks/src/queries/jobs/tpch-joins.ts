import { aggregators, type Context } from 'threadfold';
import { digestOf, type Files, type Spellings } from '../definitions.ts';

type Keys<Name extends string> = Record<Name, bigint>;
type LineItem = Keys<'l_orderkey' | 'l_suppkey'> &
  Record<'l_quantity' | 'l_extendedprice' | 'l_discount', number> &
  Record<'l_returnflag' | 'l_shipmode', string> &
  Record<'l_shipdate' | 'l_commitdate' | 'l_receiptdate', Date>;
type Order = Keys<'o_orderkey' | 'o_custkey'> & {
  o_orderdate: Date;
  o_orderpriority: string;
  o_shippriority: number;
  o_totalprice: number;
};
type Customer = Keys<'c_custkey' | 'c_nationkey'> & { c_name: string; c_mktsegment: string; c_acctbal: number };
type Supplier = Keys<'s_suppkey' | 's_nationkey'>;
type Nation = Keys<'n_nationkey' | 'n_regionkey'> & { n_name: string };

const ASIA = 2n;
const plus = (a: number, b: number) => a + b;
const revenueOf = (item: LineItem) => item.l_extendedprice * (1 - item.l_discount);
const during = (date: Date, from: string, to: string) => date >= new Date(from) && date < new Date(to);

/** No spelling lists its columns. */
export function tpchJoinsOn(sc: Context): Spellings<'q3' | 'q5' | 'q10' | 'q12' | 'q18'> {
  const tables = ({ lineitemParquet }: Files) => {
    const open = <T>(name: string) => sc.parquetFile<T>(lineitemParquet.replace(/lineitem(?=[^/\\]*$)/, name));
    return {
      items: () => open<LineItem>('lineitem'),
      orders: () => open<Order>('orders'),
      customers: () => open<Customer>('customer'),
      suppliers: () => open<Supplier>('supplier'),
      nations: () => open<Nation>('nation'),
    };
  };
  const on = (job: (from: ReturnType<typeof tables>) => Promise<number[]>) => (files: Files) => job(tables(files));
  const day = new Date('1995-03-15');
  const urgency = ({ o_orderpriority: priority }: Order) => (priority === '1-URGENT' || priority === '2-HIGH' ? 1 : 0);
  const isLate = (l: LineItem) =>
    ['MAIL', 'SHIP'].includes(l.l_shipmode) &&
    l.l_commitdate < l.l_receiptdate &&
    l.l_shipdate < l.l_commitdate &&
    during(l.l_receiptdate, '1994-01-01', '1995-01-01');

  return {
    q3: {
      smallFirst: on(async ({ items, orders, customers }) => {
        const best = await customers()
          .filter((c) => c.c_mktsegment === 'BUILDING')
          .keyBy((c) => c.c_custkey)
          .join(
            orders()
              .filter((o) => o.o_orderdate < day)
              .keyBy((o) => o.o_custkey),
          )
          .map(([, [, order]]) => order)
          .keyBy((o) => o.o_orderkey)
          .join(
            items()
              .filter((l) => l.l_shipdate > day)
              .keyBy((l) => l.l_orderkey),
          )
          .map(([key, [o, l]]) => [[key, o.o_orderdate, o.o_shippriority] as const, revenueOf(l)])
          .reduceByKey(plus)
          .top(10, ([, revenue]) => revenue);
        return digestOf(best.map(([[key], revenue]) => [[Number(key)], [revenue]]));
      }),
      largeFirst: on(async ({ items, orders, customers }) => {
        const best = await items()
          .filter(({ l_shipdate }) => l_shipdate > day)
          .keyBy(({ l_orderkey }) => l_orderkey)
          .join(
            orders()
              .filter(({ o_orderdate }) => o_orderdate < day)
              .keyBy(({ o_orderkey }) => o_orderkey),
          )
          .values()
          .keyBy(([, order]) => order.o_custkey)
          .join(
            customers()
              .filter((c) => c.c_mktsegment === 'BUILDING')
              .keyBy((c) => c.c_custkey),
          )
          .map(([, [[item, order]]]) => [{ key: order.o_orderkey, date: order.o_orderdate }, revenueOf(item)])
          .reduceByKey((a, b) => a + b)
          .sortBy(([, revenue]) => revenue, false)
          .take(10);
        return digestOf(best.map(([{ key }, revenue]) => [[Number(key)], [revenue]]));
      }),
    },

    q5: {
      joins: on(async ({ items, orders, customers, suppliers, nations }) => {
        const asian = nations()
          .filter((n) => n.n_regionkey === ASIA)
          .keyBy((n) => n.n_nationkey);
        const buyers = customers()
          .keyBy((c) => c.c_nationkey)
          .join(asian)
          .values()
          .keyBy(([c]) => c.c_custkey);
        const revenues = await orders()
          .filter((o) => during(o.o_orderdate, '1994-01-01', '1995-01-01'))
          .keyBy((o) => o.o_custkey)
          .join(buyers)
          .map(([, [order, [, nation]]]) => [order.o_orderkey, nation])
          .join(items().keyBy((l) => l.l_orderkey))
          .map(([, [nation, item]]) => [item.l_suppkey, { nation, item }])
          .join(suppliers().keyBy((s) => s.s_suppkey))
          .values()
          .filter(([{ nation }, supplier]) => supplier.s_nationkey === nation.n_nationkey)
          .map(([{ nation, item }]) => [nation.n_name, revenueOf(item)])
          .reduceByKey(plus)
          .collect();
        return digestOf(revenues.map(([name, revenue]) => [[name], [revenue]]));
      }),
      lookUps: on(async ({ items, orders, customers, suppliers, nations }) => {
        const asian = nations().filter((n) => n.n_regionkey === ASIA);
        const names = await asian.map((n) => [Number(n.n_nationkey), n.n_name]).collectAsMap();
        const homes = await suppliers()
          .map((s) => [Number(s.s_suppkey), Number(s.s_nationkey)])
          .collectAsMap();
        const buyers = customers()
          .map((c) => [c.c_custkey, Number(c.c_nationkey)])
          .filter(([, n]) => names.has(n));
        const year = orders()
          .filter((o) => o.o_orderdate.getUTCFullYear() === 1994)
          .map((o) => [o.o_custkey, o.o_orderkey]);
        const revenues = await items()
          .map((l) => [l.l_orderkey, { supplier: Number(l.l_suppkey), revenue: revenueOf(l) }])
          .join(year.join(buyers).values())
          .values()
          .filter(([{ supplier }, nation]) => homes.get(supplier) === nation)
          .map(([{ revenue }, nation]) => [nation, revenue])
          .reduceByKey((a, b) => a + b)
          .collect();
        return digestOf(revenues.map(([nation, revenue]) => [[names.get(nation) as string], [revenue]]));
      }),
    },

    q10: {
      joinFirst: on(async ({ items, orders, customers }) => {
        const best = await orders()
          .filter((o) => during(o.o_orderdate, '1993-10-01', '1994-01-01'))
          .keyBy((o) => o.o_orderkey)
          .join(
            items()
              .filter((l) => l.l_returnflag === 'R')
              .keyBy((l) => l.l_orderkey),
          )
          .map(([, [order, item]]) => [order.o_custkey, item])
          .join(customers().keyBy((c) => c.c_custkey))
          .map(([, [item, c]]) => [[c.c_name, c.c_acctbal] as const, revenueOf(item)])
          .reduceByKey(plus)
          .top(20, ([, revenue]) => revenue);
        return digestOf(best.map(([[name, balance], revenue]) => [[name], [revenue, balance]]));
      }),
      sumFirst: on(async ({ items, orders, customers }) => {
        const quarter = orders().filter((o) => during(o.o_orderdate, '1993-10-01', '1994-01-01'));
        const losses = items()
          .filter(({ l_returnflag }) => l_returnflag === 'R')
          .keyBy(({ l_orderkey }) => l_orderkey)
          .join(quarter.keyBy(({ o_orderkey }) => o_orderkey))
          .map(([, [item, { o_custkey }]]) => [o_custkey, item])
          .aggregateByKey(aggregators.sum(revenueOf));
        const best = await customers()
          .keyBy((c) => c.c_custkey)
          .join(losses)
          .map(([, [{ c_name, c_acctbal }, revenue]]) => ({ c_name, c_acctbal, revenue }))
          .takeOrdered(20, ({ revenue }) => -revenue);
        return digestOf(best.map((row) => [[row.c_name], [row.revenue, row.c_acctbal]]));
      }),
    },

    q12: {
      largeFirst: on(async ({ items, orders }) => {
        const counts = await items()
          .filter(isLate)
          .keyBy((l) => l.l_orderkey)
          .join(orders().keyBy((o) => o.o_orderkey))
          .map(([, [item, order]]) => [item.l_shipmode, [urgency(order), 1 - urgency(order)]])
          .reduceByKey((a, b) => [a[0] + b[0], a[1] + b[1]])
          .collect();
        return digestOf(counts.map(([mode, sums]) => [[mode], sums]));
      }),
      filterLast: on(async ({ items, orders }) => {
        const counts = await items()
          .keyBy((l) => l.l_orderkey)
          .join(orders().keyBy((o) => o.o_orderkey))
          .values()
          .filter(([item]) => isLate(item))
          .map(([item, order]) => [item.l_shipmode, { high: urgency(order), low: 1 - urgency(order) }])
          .reduceByKey((a, b) => ({ high: a.high + b.high, low: a.low + b.low }))
          .collect();
        return digestOf(counts.map(([mode, { high, low }]) => [[mode], [high, low]]));
      }),
    },

    q18: {
      smallFirst: on(async ({ items, orders, customers }) => {
        const largest = await items()
          .map((l) => [l.l_orderkey, l.l_quantity])
          .reduceByKey(plus)
          .filter(([, quantity]) => quantity > 300)
          .join(orders().keyBy((o) => o.o_orderkey))
          .map(([, [quantity, order]]) => [order.o_custkey, { quantity, price: order.o_totalprice }])
          .join(customers().map((c) => [c.c_custkey, c.c_name]))
          .values()
          .top(100, ([{ price }]) => price);
        return digestOf(largest.map(([{ price, quantity }, name]) => [[name], [price, quantity]]));
      }),
      largeFirst: on(async ({ items, orders, customers }) => {
        const quantities = items()
          .keyBy((l) => l.l_orderkey)
          .aggregateByKey(aggregators.sum((l: LineItem) => l.l_quantity));
        const heavy = orders()
          .keyBy((o) => o.o_orderkey)
          .join(quantities.filter(([, sum]) => sum > 300));
        const largest = await customers()
          .keyBy((c) => c.c_custkey)
          .join(heavy.values().keyBy(([order]) => order.o_custkey))
          .map(([, [customer, [order, quantity]]]) => [customer.c_name, order.o_totalprice, quantity] as const)
          .sortBy(([, price]) => -price)
          .take(100);
        return digestOf(largest.map(([name, ...values]) => [[name], values]));
      }),
    },
  };
}
