// Filters events, flattens two of their fields with rest and spread, and saves them as partitioned Parquet.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Event, Job } from './definitions.ts';

export const job: Job = async (sc, files) => {
  const folder = mkdtempSync(join(tmpdir(), 'threadfold-bench-'));
  try {
    await sc
      .jsonFile<Event>(files.events)
      .filter((event) => event.type !== 'view')
      .map(({ user, device, ...rest }) => ({ ...rest, ...device, userId: user.id, country: user.country }))
      .saveAsParquetFile(join(folder, 'out'), { partitionBy: ['country'] });
    return [
      await sc
        .parquetFile<{ userId: number }>(join(folder, 'out'))
        .map((row) => row.userId)
        .sum(),
    ];
  } finally {
    rmSync(folder, { recursive: true });
  }
};
