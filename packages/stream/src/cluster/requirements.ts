// Refuses, when it starts, a stream that cannot run on a cluster.
import { ThreadfoldError } from '@threadfold/codec';
import { describeOrigin, type Origin } from '@threadfold/engine';
import { misuse } from '../arguments.ts';
import type { Job } from '../plan/job.ts';
import { keyStepsOf } from '../plan/nodes.ts';
import type { RunSettings } from '../run/settings.ts';

export function checkFitForCluster(
  job: Job,
  { state, checkpoint }: RunSettings,
  hasMaster: boolean,
  origin: Origin,
): void {
  if (!hasMaster)
    throw misuse(
      origin,
      "runOn: 'cluster' needs a Spark master. Give the context the option master, or submit the job with --master.",
    );
  if (state === 'disk' && !checkpoint)
    throw misuse(
      origin,
      "state: 'disk' on a cluster needs the option checkpoint, with a folder that all machines share.",
    );
  const steps = [...job.nodes, ...job.keyed.flatMap(keyStepsOf)].filter(
    (node) => node.is('step') || node.is('eventTime'),
  );
  const stateful = steps.find(({ operator }) => operator.code?.keepsState);
  if (!stateful) return;
  throw new ThreadfoldError(
    'NOT_DISTRIBUTABLE',
    `${describeOrigin(stateful.origin)} cannot run on a cluster: its function changes a variable from outside it, and a task that Spark retries or moves would find that variable in another state. Keep the state by key with keyBy and process, or keep a cache in perWorker.`,
  );
}
