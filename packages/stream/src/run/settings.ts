import { basename } from 'node:path';
import { classDirectory } from '@threadfold/closure';
import type { Origin } from '@threadfold/engine';
import { invalid, milliseconds, optionsOf, text } from '../arguments.ts';
import type { Job } from '../plan/job.ts';
import type { CheckpointOptions, StreamOptions } from '../types.ts';

export interface RunSettings {
  name: string;
  signal: AbortSignal | undefined;
  checkpoint: { dir: string; every: number } | undefined;
  classIds: string[];
}

export function classIdsOf(job: Job, classes: CheckpointOptions['classes'] = [], origin: Origin): string[] {
  if (!Array.isArray(classes) || !classes.every((item) => typeof item === 'function' && item.prototype))
    throw invalid(origin, 'classes', 'a list of classes', classes);
  const listed = classes.map(({ prototype }) => classDirectory.idOf(prototype));
  return [...new Set([...job.codes.flatMap(({ classIds }) => classIds), ...listed])];
}

export function runSettingsOf(job: Job, options: StreamOptions | undefined, origin: Origin): RunSettings {
  const { name, signal, checkpoint } = optionsOf(options, ['name', 'signal', 'checkpoint'], origin);
  if (signal !== undefined && typeof signal?.throwIfAborted !== 'function')
    throw invalid(origin, 'signal', 'an AbortSignal', signal);
  const { dir, every = '10s', classes } = optionsOf(checkpoint, ['dir', 'every', 'classes'], origin);
  return {
    name: name === undefined ? basename(job.sources[0].origin.site?.file ?? 'stream') : text(name, 'name', origin),
    signal,
    checkpoint: checkpoint && {
      dir: text(dir, 'checkpoint.dir', origin),
      every: milliseconds(every, 1, 'checkpoint.every', origin),
    },
    classIds: classIdsOf(job, classes, origin),
  };
}
