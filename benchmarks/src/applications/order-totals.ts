// The units sold of each product, from lines of JSON that the program parses itself.
import { forEachLine } from '../programs/lines.ts';
import { digest, type Job, type Loop } from './definitions.ts';

type Order = { items: { sku: string; quantity: number }[] };

function parse(line: string): Order | null {
  try {
    return JSON.parse(line);
  } catch {
    return null;
  }
}

const weightOf = ([sku, units]: [string, number]) => sku.length * units;

export const job: Job = async (sc, files) => {
  const units = await sc
    .textFile(files.orders)
    .map(parse)
    .filter((order) => order !== null)
    .flatMap((order) => order.items)
    .filter((item) => item.quantity > 0)
    .map((item): [string, number] => [item.sku, item.quantity])
    .reduceByKey((a, b) => a + b)
    .collect();
  return digest(units, weightOf);
};

export const loop: Loop = async (files) => {
  const units = new Map<string, number>();
  await forEachLine(files.orders, (line) => {
    for (const { sku, quantity } of parse(line)?.items ?? [])
      if (quantity > 0) units.set(sku, (units.get(sku) ?? 0) + quantity);
  });
  return digest(units, weightOf);
};
