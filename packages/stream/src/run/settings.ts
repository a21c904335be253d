import { basename } from 'node:path';
import { classDirectory } from '@threadfold/closure';
import type { Origin } from '@threadfold/engine';
import { invalid, milliseconds, misuse, optionsOf, text } from '../arguments.ts';
import type { Job } from '../plan/job.ts';
import type { CheckpointOptions, StreamOptions } from '../types.ts';

export interface RunSettings {
  name: string;
  signal: AbortSignal | undefined;
  stopSignal: AbortSignal | undefined;
  checkpoint: { dir: string; every: number } | undefined;
  discard: readonly string[];
  classIds: string[];
}

export function classIdsOf(job: Job, classes: CheckpointOptions['classes'] = [], origin: Origin): string[] {
  if (!Array.isArray(classes) || !classes.every((item) => typeof item === 'function' && item.prototype))
    throw invalid(origin, 'classes', 'a list of classes', classes);
  const listed = classes.map(({ prototype }) => classDirectory.idOf(prototype));
  return [...new Set([...job.codes.flatMap(({ classIds }) => classIds), ...listed])];
}

export function discardedIds(discard: CheckpointOptions['discard'] = [], origin: Origin): readonly string[] {
  if (Array.isArray(discard) && discard.every((id) => typeof id === 'string')) return [...discard];
  throw invalid(origin, 'discard', 'a list of ids', discard);
}

export function runSettingsOf(job: Job, options: StreamOptions | undefined, origin: Origin): RunSettings {
  const { name, signal, stopSignal, checkpoint } = optionsOf(
    options,
    ['name', 'signal', 'stopSignal', 'checkpoint'],
    origin,
  );
  for (const [option, given] of Object.entries({ signal, stopSignal }))
    if (given !== undefined && typeof given?.throwIfAborted !== 'function')
      throw invalid(origin, option, 'an AbortSignal', given);
  if (stopSignal && !checkpoint)
    throw misuse(
      origin,
      'stopSignal needs the option checkpoint, which keeps what has been read and has no result yet. Otherwise pass signal, or end the source.',
    );
  const {
    dir,
    every = '10s',
    classes,
    discard,
  } = optionsOf(checkpoint, ['dir', 'every', 'classes', 'discard'], origin);
  return {
    name: name === undefined ? basename(job.sources[0].origin.site?.file ?? 'stream') : text(name, 'name', origin),
    signal,
    stopSignal,
    discard: discardedIds(discard, origin),
    checkpoint: checkpoint && {
      dir: text(dir, 'checkpoint.dir', origin),
      every: milliseconds(every, 1, 'checkpoint.every', origin),
    },
    classIds: classIdsOf(job, classes, origin),
  };
}
