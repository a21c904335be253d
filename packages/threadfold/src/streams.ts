import { startPortThread } from '@threadfold/backend-threads';
import { captureResource, carefulAggregators } from '@threadfold/rdd';
import { type Library, StreamRuntime } from '@threadfold/stream';
import { optimizeAfter } from './backends.ts';
import type { EventHub } from './events.ts';
import { ownFile } from './hosting.ts';
import type { Settings } from './options.ts';

/** Streams capture functions as RDDs do, so they know the same broadcasts and aggregators. */
export const library: Library = {
  capture: captureResource,
  isCareful: (aggregator) => carefulAggregators.has(aggregator),
};

export function streamRuntimeFor(settings: Settings, { emit }: EventHub): StreamRuntime {
  const { workers, maxTaskAttempts: maxAttempts, checkReducers, sparkMaster } = settings;
  const entry = ownFile('stream-worker.js');
  return new StreamRuntime(
    library,
    {
      workers,
      maxAttempts,
      checkReducers,
      optimizeAfter: settings.optimize ? optimizeAfter() : Infinity,
      emit,
      prepare: settings.setup,
      spawn: (port) => startPortThread(entry, port, settings),
    },
    sparkMaster && `Streams run on this machine's threads. Only RDD jobs go to ${sparkMaster}.`,
  );
}
