import { createRequire } from 'node:module';
import { expect, test } from 'vitest';
import { freshPath } from '../../../io/test/support.ts';

test("the CommonJS build, which jest uses, has the driver's side of Arrow and Delta", async () => {
  const { Context } = createRequire(import.meta.url)('../../../../dist/index.cjs');
  const [sc, table] = [new Context({ workers: 1 }), freshPath()];
  try {
    await sc.fromArrow(await sc.parallelize([{ id: 1 }]).toArrow()).saveAsDeltaTable(table);
    expect(await sc.deltaTable(table).collect()).toEqual([{ id: 1 }]);
  } finally {
    await sc.stop();
  }
});
