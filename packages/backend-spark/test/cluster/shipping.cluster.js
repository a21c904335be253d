import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { variablesFor } from '../../../threadfold/test/s3/environment.js';
import { startS3 } from '../../../threadfold/test/s3/servers.js';
import { testFolder } from './context.js';
import { JOB_FOLDER, resultOf, writeFiles } from './support.js';

const addons = testFolder();

test('a TypeScript job runs with its modules and npm packages, though its folder is gone', async () => {
  writeFiles(JOB_FOLDER, {
    'node_modules/@acme/price/package.json': { name: '@acme/price', dependencies: { rate: '2' } },
    'node_modules/@acme/price/index.js': `exports.price = (n) => n * require('rate'); exports.folder = () => __dirname;`,
    'node_modules/@acme/price/node_modules/rate/package.json': { name: 'rate', version: '2.0.0' },
    'node_modules/@acme/price/node_modules/rate/index.js': `module.exports = +require('fs').readFileSync(__dirname + '/rate.txt');`,
    'node_modules/@acme/price/node_modules/rate/rate.txt': '10',
    'node_modules/rate/package.json': { name: 'rate', version: '1.0.0', type: 'module', exports: './index.js' },
    'node_modules/rate/index.js': 'export default 1000;',
    'node_modules/addon/package.json': { name: 'addon', version: '1.2.3' },
    'node_modules/addon/index.js': `exports.run = () => require('./addon.node');`,
    'node_modules/addon/addon.node': 'built for another platform',
    'node_modules/installed-addon/package.json': { name: 'installed-addon' },
    'node_modules/installed-addon/index.js': `exports.run = () => require('./addon.node');`,
    'node_modules/installed-addon/addon.node': 'built for another platform',
    'order.ts': `
      import { price } from '@acme/price';
      export class Order {
        constructor(readonly quantity: number) {}
        get total(): number { return price(this.quantity); }
      }`,
    'job.ts': `
      import { execSync } from 'node:child_process';
      import { renameSync } from 'node:fs';
      import { folder } from '@acme/price';
      import { run } from 'addon';
      import { median } from 'd3-array';
      import { run as runInstalled } from 'installed-addon';
      import { Context } from 'threadfold';
      import { Order } from './order.ts';

      const sc = new Context();
      const one = sc.range(0, 1, 1, 1);
      const orders = sc.range(0, 9, 1, 3).map((n) => [n % 2, new Order(n)] as const).groupByKey(1);
      const medians = orders.mapAsync(async ([, all]) => median(all, (o) => o.total)! + (await import('rate')).default);
      const exits = sc.range(0, 4, 1, 4).map(() => process.exit(1));
      const result = {
        medians: await medians.collect(),
        places: await one.flatMap(() => [folder(), String(execSync('ps -ww -o args= -p ' + process.pid))]).collect(),
        missing: await one.map(() => run()).collect().catch(({ code, message }) => ({ code, message })),
        installed: await one.map(() => runInstalled()).collect(),
      };
      const home = process.cwd();
      renameSync(home, home + '-gone');
      try {
        // New Node processes have to load everything afresh.
        await exits.count().catch(() => {});
        console.log(JSON.stringify({ ...result, again: await medians.collect() }));
      } finally {
        renameSync(home + '-gone', home);
      }`,
  });
  writeFiles(addons, { 'installed-addon/index.js': `exports.run = () => 'built on the executor';` });

  const result = await resultOf(['--conf', `spark.executorEnv.NODE_PATH=${addons}`, 'job.ts']);
  expect(result).toMatchObject({ medians: [1040, 1040], again: [1040, 1040], installed: ['built on the executor'] });
  expect(result.places[1]).toContain('spark-executor.js');
  expect(result.places.map((place) => place.includes(JOB_FOLDER))).toEqual([false, false]);
  expect(result.missing.code).toBe('NATIVE_ADDON_UNAVAILABLE');
  expect(result.missing.message).toMatch(/npm install --prefix \S+ addon@1\.2\.3\n.*NODE_PATH/);
});

test('every format is written and read on executors, also on S3', async () => {
  const { endpoint, stop } = await startS3();
  onTestFinished(stop);
  const aws = variablesFor(endpoint);
  writeFiles(JOB_FOLDER, {
    'formats.js': `
      import { S3 } from '@aws-sdk/client-s3';
      import { Context } from 'threadfold';

      await new S3({ forcePathStyle: true }).createBucket({ Bucket: 'lake' });
      const sc = new Context();
      const rows = sc.range(0, 100, 1, 3).map((n) => ({ n }));
      const sums = [];
      for (const place of [process.argv[2], 's3://lake']) {
        for (const format of ['Csv', 'Json', 'Parquet', 'Object']) {
          await rows['saveAs' + format + 'File'](place + '/' + format);
          sums.push(await sc[format.toLowerCase() + 'File'](place + '/' + format).map((row) => +row.n).sum());
        }
      }
      console.log(JSON.stringify(sums));`,
  });
  const conf = Object.entries(aws).flatMap(([name, value]) => ['--conf', `spark.executorEnv.${name}=${value}`]);
  expect(await resultOf([...conf, 'formats.js', join(addons, 'saved')], { env: aws })).toEqual(Array(8).fill(4950));
});
