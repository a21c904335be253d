import { collectWarnings, runInitHooks, takeLoadedFiles } from '@threadfold/closure';
import { batchOf, ThreadfoldError } from '@threadfold/codec';
import { loadOptimizer } from '@threadfold/compiler';
import type { TaskHost, TaskOutcome, TaskOutput } from '../backend.ts';
import { failureOf } from '../failure.ts';
import { mapBatches } from '../flow.ts';
import { endingInPairs } from '../pairs.ts';
import { type Pipeline, refsOf, type Task } from '../plan.ts';
import { loadBroadcastTable } from './broadcast-table.ts';
import { throwIfCancelled, watchCancellation } from './cancellation.ts';
import { cpuTime } from './cpu-time.ts';
import { holdings } from './disposal.ts';
import { explainedFailure, type FileBatches } from './failure-context.ts';
import { Functions } from './functions.ts';
import { openPipeline } from './pipeline.ts';
import { TaskScope } from './scope.ts';
import { recordAdditionsIn } from './shared-variables.ts';
import { drainInto } from './sinks.ts';
import { asSpeculationFailure } from './speculation.ts';

/** Runs one task on any backend. It never throws. A thread runs one task at a time. */
export async function runTask(task: Task, host: TaskHost): Promise<TaskOutcome> {
  const fileBatches: FileBatches = new WeakMap();
  watchCancellation(host.cancelled);
  try {
    return { ok: true, output: await compute(task, host, fileBatches) };
  } catch (error) {
    // Nobody reads the message of a helper's failure, so it is not worth finding the record in its file.
    if (host.claimSplit) return { ok: false, failure: failureOf(error) };
    const failure = await explainedFailure(error, task.pipeline, fileBatches);
    return { ok: false, failure: task.speculates ? asSpeculationFailure(failure) : failure };
  }
}

async function compute(task: Task, host: TaskHost, fileBatches: FileBatches): Promise<TaskOutput> {
  const cpuBefore = cpuTime(host);
  const scope = new TaskScope(task, host, fileBatches);
  const additions = new Map<string, unknown>();
  let result: Awaited<ReturnType<typeof drainInto>>;
  let rejects: TaskOutput['rejects'];
  // A failed task may have left some.
  takeLoadedFiles();
  const warnings = collectWarnings();
  await runInitHooks(task.initHooks, (payload) => scope.functions.revive(payload));
  recordAdditionsIn(additions);
  try {
    for (const definition of task.classes) await scope.functions.revive(definition);
    await load(task.pipeline, scope);
    if (task.sink.kind === 'store' && task.sink.placement?.kind === 'custom')
      await scope.functions.load([task.sink.placement.fn]);
    await scope.functions.open({ partition: task.partition, attempt: host.attempt });
    if (host.claimSplit?.() === false) throw new ThreadfoldError('TASK_ENDED', 'The owner has taken the split back.');
    const { pipeline, sink } = task;
    const keyed = sink.kind === 'store' && sink.placement && sink.placement.kind !== 'spread';
    scope.profiler?.start();
    const batches = openPipeline(keyed ? endingInPairs(pipeline, sink.origin) : pipeline, 'all', scope);
    // A grouping or a join may feed the sink directly, with no operator in between that checks for cancellation.
    result = await drainInto(
      task,
      mapBatches(batches, (batch) => batch),
      scope,
    );
    // The user's code may have caught an interruption, and a partial result must never be kept.
    throwIfCancelled();
    await scope.end();
    rejects = scope.skipped.finish();
  } catch (error) {
    scope.skipped.discard();
    // The first error is the one to report.
    await scope.end().catch(() => {});
    throw error;
  } finally {
    recordAdditionsIn(undefined);
  }

  const profile = scope.profiler?.finish();
  const findings = [];
  for (const sampler of scope.samplers)
    findings.push(...(await sampler.probe(new Functions((id) => host.fetchShared(id)))));
  return {
    blocks: [],
    heapBytes: 0,
    ...result,
    metrics: { ...scope.metrics, cpuMs: scope.metrics.cpuMs + cpuTime(host) - cpuBefore },
    profile,
    accumulated: [...additions].map(([id, value]) => [id, scope.codec.encode(batchOf([value]))]),
    findings,
    skipped: scope.skipped.summary,
    rejects,
    notices: scope.notices,
    notes: scope.notes,
    warnings: [...warnings, ...scope.samplers.flatMap((sampler) => sampler.warning ?? [])],
    loadedFiles: takeLoadedFiles(),
    holdings: await holdings(task),
  };
}

/** Fetches and revives all that the pipeline needs, so that running it can be synchronous. */
async function load({ source, steps: own }: Pipeline, scope: TaskScope): Promise<void> {
  const steps = [...((source.kind === 'scan' && source.keyFilters?.map(({ step }) => step)) || []), ...own];
  const filters = steps.flatMap((step) => (step.kind === 'keyFilter' ? [step.filter] : []));
  for (const payload of 'payload' in source ? [source.payload, ...filters] : filters)
    scope.collections.set(payload.id, await scope.functions.bytesOf(payload));
  if (scope.optimizes && steps.length > 0 && mayGainFromCompiling({ source, steps }, scope)) await loadOptimizer();
  const broadcast = await loadBroadcastTable(source, scope);
  if (broadcast) scope.broadcastTables.set(source, broadcast);
  if ('inputs' in source)
    for (const [side, input] of source.inputs.entries()) if (side !== broadcast?.side) await load(input, scope);
  await scope.functions.load(steps.flatMap(refsOf));
}

function mayGainFromCompiling({ source, steps }: Pipeline, { collections, compileAfter }: TaskScope): boolean {
  // A record takes at least a byte.
  if (source.kind === 'collection') return (collections.get(source.payload.id) as Uint8Array).length >= compileAfter;
  return (source.kind !== 'range' && source.kind !== 'typedArray') || steps.some(({ kind }) => kind === 'combine');
}
