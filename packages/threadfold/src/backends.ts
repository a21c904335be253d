import { fileURLToPath } from 'node:url';
import { ThreadBackend } from '@threadfold/backend-threads';
import { ThreadfoldError } from '@threadfold/codec';
import type { BatchSetup } from '@threadfold/rdd';
import type { Settings } from './options.ts';

/** Starts the backend that the settings ask for. */
export function setUp(settings: Settings): Omit<BatchSetup, 'emit'> {
  if (settings.sparkMaster) {
    throw new ThreadfoldError(
      'UNSUPPORTED_MASTER',
      `This version runs on threads only, so it cannot use ${settings.sparkMaster}.`,
    );
  }
  const backend = new ThreadBackend({
    ...settings,
    workerEntry: fileURLToPath(new URL('./worker.js', import.meta.url)),
  });
  return { backend, checkReducers: settings.checkReducers, defaultCheckpointDir: () => backend.folder.create() };
}
