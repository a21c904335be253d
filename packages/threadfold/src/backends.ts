import { SparkBackend } from '@threadfold/backend-spark';
import { ThreadBackend } from '@threadfold/backend-threads';
import { ThreadfoldError } from '@threadfold/codec';
import { analyzesAllJobs } from '@threadfold/monitor';
import type { BatchSetup } from '@threadfold/rdd';
import { ownFile } from './hosting.ts';
import type { Settings } from './options.ts';

/** Compiling a loop takes about as long as running this many records through it does. Tests lower it. */
const OPTIMIZE_AFTER = 4096;

export const optimizeAfter = () => Number(process.env.THREADFOLD_OPTIMIZE_AFTER ?? OPTIMIZE_AFTER);

/** Starts the backend that the settings ask for. */
export function setUp(settings: Settings): Omit<BatchSetup, 'emit'> {
  const { checkReducers, optimize, badRecordsPath, maxBadRecords, tmpDir } = settings;
  const common = {
    badRecordsPath,
    maxBadRecords,
    tmpDir,
    checkReducers,
    optimize,
    analyzes: analyzesAllJobs(),
    memory: settings.memory,
    setup: settings.setup,
    optimizeAfter: optimizeAfter(),
  };
  if (settings.sparkMaster) {
    const distFolder = ownFile('.');
    const backend = new SparkBackend({ ...settings, master: settings.sparkMaster, distFolder });
    return { backend, ...common, defaultCheckpointDir: noCheckpointDir };
  }
  const backend = new ThreadBackend({
    ...settings,
    workerEntry: ownFile('chunks/worker.chunk.cjs'),
  });
  return { backend, ...common, defaultCheckpointDir: () => backend.folder.create() };
}

function noCheckpointDir(): never {
  throw new ThreadfoldError(
    'NO_CHECKPOINT_DIR',
    'On Spark, a checkpoint needs a folder that every executor can reach. Call sc.setCheckpointDir with a shared or s3:// path first.',
  );
}
