import { basename } from 'node:path';
import { classDirectory } from '@threadfold/closure';
import type { Origin } from '@threadfold/engine';
import { resolvePath, s3Options } from '@threadfold/io';
import { flag, invalid, milliseconds, misuse, optionsOf, text } from '../arguments.ts';
import type { Job } from '../plan/job.ts';
import type { CheckpointLocation } from '../state/frames.ts';
import type { CheckpointOptions, StreamOptions } from '../types.ts';

export interface RunSettings {
  name: string;
  signal: AbortSignal | undefined;
  stopSignal: AbortSignal | undefined;
  checkpoint: { location: CheckpointLocation; every: number } | undefined;
  state: 'memory' | 'disk';
  isOnCluster: boolean;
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
  const {
    name,
    signal,
    stopSignal,
    checkpoint,
    state = 'memory',
    ordered,
    runOn = 'threads',
  } = optionsOf(options, ['name', 'signal', 'stopSignal', 'checkpoint', 'state', 'ordered', 'runOn'], origin);
  if (state !== 'memory' && state !== 'disk') throw invalid(origin, 'state', "'memory' or 'disk'", state);
  if (runOn !== 'threads' && runOn !== 'cluster') throw invalid(origin, 'runOn', "'threads' or 'cluster'", runOn);
  // On a cluster this is the pause between batches. Only a table, which gets new files with each, is worth the wait.
  const usualInterval = runOn === 'cluster' && !job.outputs.some(({ writer }) => writer?.table) ? 1 : '10s';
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
    every = usualInterval,
    classes,
    discard,
    s3,
  } = optionsOf(checkpoint, ['dir', 'every', 'classes', 'discard', 's3'], origin);
  flag(ordered, 'ordered', origin);
  if (s3 !== undefined) s3Options(s3, 's3');
  return {
    name: name === undefined ? basename(job.sources[0].origin.site?.file ?? 'stream') : text(name, 'name', origin),
    signal,
    stopSignal,
    state,
    isOnCluster: runOn === 'cluster',
    discard: discardedIds(discard, origin),
    checkpoint: checkpoint && {
      location: { path: resolvePath(text(dir, 'checkpoint.dir', origin)), s3 },
      every: milliseconds(every, 1, 'checkpoint.every', origin),
    },
    classIds: classIdsOf(job, classes, origin),
  };
}
