import { fileURLToPath } from 'node:url';
import { startPortThread } from '@threadfold/backend-threads';
import { captureResource, carefulAggregators } from '@threadfold/rdd';
import { type Library, StreamRuntime } from '@threadfold/stream';
import type { EventHub } from './events.ts';
import type { Settings } from './options.ts';

/** Streams capture functions as RDDs do, so they know the same broadcasts and aggregators. */
export const library: Library = {
  capture: captureResource,
  isCareful: (aggregator) => carefulAggregators.has(aggregator),
};

export function streamRuntimeFor(settings: Settings, { emit }: EventHub): StreamRuntime {
  const { workers, maxTaskAttempts: maxAttempts, checkReducers, sparkMaster } = settings;
  const entry = fileURLToPath(new URL('./stream-worker.js', import.meta.url));
  return new StreamRuntime(
    library,
    { workers, maxAttempts, checkReducers, emit, spawn: (port) => startPortThread(entry, port, settings) },
    sparkMaster && `Streams run on this machine's threads. Only RDD jobs go to ${sparkMaster}.`,
  );
}
