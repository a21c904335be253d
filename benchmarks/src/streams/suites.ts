import { asOfJoin } from './as-of-join.ts';
import { besideBatch } from './beside-batch.ts';
import { diskState } from './disk-state.ts';
import { kafka, kafkaCopy } from './kafka.ts';
import { largeState } from './large-state.ts';
import { newKeys } from './new-keys.ts';
import { nexmark } from './nexmark.ts';
import { onCluster } from './on-cluster.ts';
import { toParquet } from './to-parquet.ts';
import { windows } from './windows.ts';

const SUITES: Record<string, (quick: boolean, rounds: number) => Promise<void>> = {
  file: besideBatch,
  parquet: toParquet,
  windows,
  nexmark: (quick) => nexmark('file', quick),
  nexmarkInMemory: (quick) => nexmark('memory', quick),
  asOfJoin,
  kafka,
  kafkaCopy,
  ttl: newKeys,
  state: largeState,
  disk: diskState,
  cluster: onCluster,
};

export const STREAM_SUITES = Object.keys(SUITES);

export async function streams(only: string[] | undefined, quick: boolean, rounds: number): Promise<void> {
  for (const name of STREAM_SUITES) if (only?.includes(name) ?? true) await SUITES[name](quick, rounds);
}
