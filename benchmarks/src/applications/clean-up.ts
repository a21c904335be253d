// Validates nested orders with zod, turns them into instances of classes, and reports on each customer.
import { z } from 'zod';
import { forEachLine } from '../programs/lines.ts';
import { digest, type Job, type Loop } from './definitions.ts';

const OrderSchema = z.object({
  id: z.number().int(),
  placedAt: z.iso.datetime(),
  customer: z.object({ email: z.string().includes('@'), country: z.string().length(2) }),
  items: z.array(z.object({ sku: z.string(), quantity: z.number().positive(), price: z.number() })).min(1),
  coupon: z.object({ percent: z.number() }).optional(),
});

class Item {
  sku: string;
  quantity: number;
  cents: number;

  constructor({ sku, quantity, price }: z.infer<typeof OrderSchema>['items'][number]) {
    this.sku = sku;
    this.quantity = quantity;
    this.cents = Math.round(price * 100);
  }

  get total(): number {
    return this.quantity * this.cents;
  }
}

class Order {
  placedAt: Date;
  email: string;
  items: Item[];
  discount: number;

  constructor({ placedAt, customer, items, coupon }: z.infer<typeof OrderSchema>) {
    this.placedAt = new Date(placedAt);
    this.email = customer.email.trim().toLowerCase();
    this.items = items.map((item) => new Item(item));
    this.discount = coupon?.percent ?? 0;
  }

  total(): number {
    return Math.round((this.items.reduce((sum, item) => sum + item.total, 0) * (100 - this.discount)) / 100);
  }
}

function reportOf(orders: Order[]) {
  const largest = orders.reduce((a, b) => (b.total() > a.total() ? b : a));
  return {
    spent: orders.reduce((sum, order) => sum + order.total(), 0),
    products: new Set(orders.flatMap((order) => order.items.map((item) => item.sku))).size,
    bestMonth: largest.placedAt.getUTCMonth(),
  };
}

const weightOf = ([email, { spent, products, bestMonth }]: [string, ReturnType<typeof reportOf>]) =>
  email.length * (spent + products + bestMonth);

export const job: Job = async (sc, files) => {
  const reports = await sc
    .jsonFile(files.orders, { onBadRecord: 'skip' })
    .map((record) => OrderSchema.safeParse(record))
    .filter((result) => result.success)
    .map((result) => new Order(result.data))
    .groupBy((order) => order.email)
    .mapValues(reportOf)
    .collect();
  return digest(reports, weightOf);
};

export const loop: Loop = async (files) => {
  const byEmail = new Map<string, Order[]>();
  await forEachLine(files.orders, (line) => {
    let record: unknown;
    try {
      record = JSON.parse(line);
    } catch {
      return;
    }
    const result = OrderSchema.safeParse(record);
    if (!result.success) return;
    const order = new Order(result.data);
    byEmail.get(order.email)?.push(order) ?? byEmail.set(order.email, [order]);
  });
  return digest(byEmail, ([email, orders]) => weightOf([email, reportOf(orders)]));
};
