// What the deployment tests submit. It prints a line of JSON after each step, and waits for a line before it goes on.
import { existsSync, readlinkSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { median } from 'd3-array';
import { Context } from 'threadfold';

const [place, ...steps] = process.argv.slice(2);
const [ROWS, SHOPS] = [60_000, 50];
const sc = new Context({ workers: 2 });
const input = createInterface({ input: process.stdin });
const answers = input[Symbol.asyncIterator]();
const tell = (message) => console.log(JSON.stringify(message));
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

const sale = (n) => ({ shop: `shop ${n % SHOPS}`, amount: (n * 7919) % 1000 });
const expected = Array.from({ length: SHOPS }, (_, shop) => ({
  shop: `shop ${shop}`,
  median: median(Array.from({ length: ROWS / SHOPS }, (_, n) => sale(shop + n * SHOPS).amount)),
}));
const isRight = (rows) =>
  rows.length === SHOPS &&
  expected.every((wanted) => rows.some((row) => row.shop === wanted.shop && row.median === wanted.median));

await sc.range(0, ROWS, 1, 4).map(sale).saveAsCsvFile(`${place}/sales`);
const sales = sc.csvFile(`${place}/sales`, { columns: { shop: 'string', amount: 'number' }, minPartitions: 8 }).cache();

async function report(name, slowly) {
  const groups = sales.map(({ shop, amount }) => [shop, amount]).groupByKey(8);
  const medians = groups.mapAsync(async ([shop, amounts]) => {
    if (slowly) await pause(1000);
    return { shop, median: median(amounts) };
  });
  await medians.saveAsParquetFile(`${place}/${name}`);
  const stages = sc.lastJob.stages.length;
  return { isRight: isRight(await sc.parquetFile(`${place}/${name}`).collect()), stages };
}

const STEPS = {
  async plain() {
    const own = [fileURLToPath(import.meta.url), fileURLToPath(import.meta.resolve('d3-array'))];
    const views = sc.range(0, 8, 1, 8).mapAsync(async () => {
      await pause(300);
      return {
        network: readlinkSync('/proc/self/ns/net'),
        seesDriver: own.some((path) => existsSync(path)),
        container: process.env.CONTAINER_ID,
      };
    });
    return { ...(await report('plain')), views: await views.collect() };
  },

  async cut() {
    let failed = 0;
    const reading = new Set();
    const offs = [
      sc.on('stageStart', ({ stageId, name }) => name.startsWith('saveAsParquetFile') && reading.add(stageId)),
      sc.on('taskEnd', ({ stageId, error }) => {
        if (error) failed++;
        if (reading.delete(stageId)) tell('in mid-shuffle');
      }),
    ];
    const result = await report('cut', true);
    for (const off of offs) off();
    return { ...result, failed };
  },

  /** Spark starts a copy of a task only on another host, and the first attempt here never ends. */
  async speculation() {
    const [seen, networks] = [sc.accumulator(0), new Set()];
    const off = sc.on('taskStart', ({ partition, worker }) => partition === 3 && networks.add(worker));
    const rows = sc.range(0, 40_000, 1, 4).mapAsync(async (n) => {
      seen.add(1);
      if (n === 39_000 && (await fetch(`${process.env.AWS_ENDPOINT_URL}/stall`)).status === 418)
        await new Promise(() => {});
      return { n };
    });
    await rows.saveAsCsvFile(`${place}/speculated`);
    off();
    const { count, mean } = await sc
      .csvFile(`${place}/speculated`)
      .map(({ n }) => Number(n))
      .stats();
    return { count, mean: Math.round(2 * mean) / 2, seen: seen.value, executors: networks.size };
  },
};

for (const step of steps) {
  tell(await STEPS[step]());
  await answers.next();
}
input.close();
await sc.stop();
