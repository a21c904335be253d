import { PortThreads, TempFolder, ThreadBackend } from '@threadfold/backend-threads';
import type { Backend } from '@threadfold/engine';
import { captureResource, carefulAggregators, layoutOf, RDD, rangeOf } from '@threadfold/rdd';
import { type Library, StreamRuntime } from '@threadfold/stream';
import { optimizeAfter } from './backends.ts';
import type { EventHub } from './events.ts';
import { ownFile } from './hosting.ts';
import type { Settings } from './options.ts';

/** Streams capture functions as RDDs do, so they know the same broadcasts and aggregators. */
export const library: Library = {
  capture: captureResource,
  isRdd: (input) => input instanceof RDD,
  rangeOf,
  layoutOf,
  isCareful: (aggregator) => carefulAggregators.has(aggregator),
};

export function streamRuntimeFor(settings: Settings, { emit }: EventHub, backend: Backend): StreamRuntime {
  const { workers, maxTaskAttempts: maxAttempts, checkReducers, sparkMaster } = settings;
  const unused = () => (backend instanceof ThreadBackend ? backend.takeUnusedThread() : undefined);
  return new StreamRuntime(
    library,
    {
      workers,
      maxAttempts,
      cluster: backend.runMicroBatch?.bind(backend),
      checkReducers,
      optimizeAfter: settings.optimize ? optimizeAfter() : Infinity,
      memory: settings.memory,
      badRecordsPath: settings.badRecordsPath,
      temporaryFolder() {
        const folder = new TempFolder(settings.tmpDir);
        void folder.sweep();
        folder.warnIfInMemory();
        return folder;
      },
      emit,
      prepare: settings.setup,
      threads: new PortThreads(ownFile('chunks/stream-worker.chunk.cjs'), settings, unused),
    },
    sparkMaster && `Streams run on this machine's threads. To run one on ${sparkMaster}, pass { runOn: 'cluster' }.`,
  );
}
