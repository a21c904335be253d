import { aggregators, type Context, type RDD } from 'threadfold';
import { digestOf, type Spellings } from '../definitions.ts';

interface LineItem {
  l_quantity: number;
  l_extendedprice: number;
  l_discount: number;
  l_tax: number;
  l_returnflag: string;
  l_linestatus: string;
  l_shipdate: Date;
}

const COLUMNS = {
  l_quantity: 'number',
  l_extendedprice: 'number',
  l_discount: 'number',
  l_tax: 'number',
  l_returnflag: 'string',
  l_linestatus: 'string',
  l_shipdate: 'date',
} as const;

const cutoff = new Date('1998-09-02');
const discounted = (item: LineItem) => item.l_extendedprice * (1 - item.l_discount);

const Q1: Record<string, (items: RDD<LineItem>) => Promise<number[]>> = {
  async dotted(items) {
    const totals = await items
      .filter((r) => r.l_shipdate <= cutoff)
      .map((r) => {
        const net = r.l_extendedprice * (1 - r.l_discount);
        const sums = { quantity: r.l_quantity, price: r.l_extendedprice, net, charge: net * (1 + r.l_tax), count: 1 };
        return [`${r.l_returnflag}|${r.l_linestatus}`, sums];
      })
      .reduceByKey((a, b) => ({
        quantity: a.quantity + b.quantity,
        price: a.price + b.price,
        net: a.net + b.net,
        charge: a.charge + b.charge,
        count: a.count + b.count,
      }))
      .collect();
    return digestOf(totals.map(([key, sums]) => [key.split('|'), Object.values(sums)]));
  },

  async destructured(items) {
    const totals = await items
      .filter(({ l_shipdate }) => l_shipdate.getTime() <= Date.UTC(1998, 8, 2))
      .map(({ l_returnflag, l_linestatus, l_quantity, l_extendedprice: price, l_discount, l_tax }) => [
        [l_returnflag, l_linestatus],
        [l_quantity, price, price * (1 - l_discount), price * (1 - l_discount) * (1 + l_tax), 1],
      ])
      .reduceByKey((a, b) => a.map((sum, n) => sum + b[n]))
      .collect();
    return digestOf(totals);
  },

  async helper(items) {
    const totals = await items
      .filter((item) => item.l_shipdate <= new Date('1998-09-02'))
      .keyBy((item) => ({ flag: item.l_returnflag, status: item.l_linestatus }))
      .aggregateByKey(
        { quantity: 0, price: 0, net: 0, charge: 0, count: 0 },
        (sums, item) => {
          sums.quantity += item.l_quantity;
          sums.price += item.l_extendedprice;
          sums.net += discounted(item);
          sums.charge += discounted(item) * (1 + item.l_tax);
          sums.count++;
          return sums;
        },
        (a, b) => {
          for (const name of Object.keys(a) as (keyof typeof a)[]) a[name] += b[name];
          return a;
        },
      )
      .collect();
    return digestOf(totals.map(([{ flag, status }, sums]) => [[flag, status], Object.values(sums)]));
  },
};

const [from, to] = [new Date('1994-01-01'), new Date('1995-01-01')];
const between = (value: number, least: number, most: number) => value >= least && value <= most;

const Q6: Record<string, (items: RDD<LineItem>) => Promise<number>> = {
  dotted: (items) =>
    items
      .filter(
        (r) =>
          r.l_shipdate >= from &&
          r.l_shipdate < to &&
          r.l_discount >= 0.05 &&
          r.l_discount <= 0.07 &&
          r.l_quantity < 24,
      )
      .map((r) => r.l_extendedprice * r.l_discount)
      .sum(),

  helper: (items) =>
    items
      .filter(({ l_shipdate }) => l_shipdate.getUTCFullYear() === 1994)
      .filter(({ l_discount, l_quantity }) => between(l_discount, 0.05, 0.07) && l_quantity < 24)
      .aggregate(aggregators.sum((item: LineItem) => item.l_extendedprice * item.l_discount)),
};

export function tpchOn(sc: Context): Spellings<'q1' | 'q6' | 'q1Csv'> {
  const each = <Job, Result>(jobs: Record<string, Job>, wrap: (job: Job) => Result) =>
    Object.fromEntries(Object.entries(jobs).map(([spelling, job]) => [spelling, wrap(job)]));
  return {
    q1: each(
      Q1,
      (job) => (files) => job(sc.parquetFile<LineItem>(files.lineitemParquet, { columns: Object.keys(COLUMNS) })),
    ),
    q1Csv: each(Q1, (job) => (files) => job(sc.csvFile(files.lineitemCsv, { columns: COLUMNS }))),
    q6: each(Q6, (job) => async (files) => [1, await job(sc.parquetFile<LineItem>(files.lineitemParquet))]),
  };
}
