// The long-lived Node process on an executor. NodeProcess.java starts it, and it runs one task after another.
import { existsSync, realpathSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { setPackageRoots } from '@threadfold/closure';
import { connectors } from '@threadfold/connectors';
import {
  crashOf,
  failureOf,
  followTimeZone,
  forgetShared,
  type MicroBatchTaskHost,
  type MicroBatchTaskRunner,
  registerConnectors,
  runTask,
  type Task,
  type TaskFailure,
  type TaskOutcome,
} from '@threadfold/engine';
import type { ShippedPackage, StageSetup } from '../protocol.ts';
import { receive, send } from './channel.ts';
import { transportFor } from './host.ts';
import { microBatchHostFor } from './micro-batch-host.ts';
import { watchOver } from './watchdog.ts';

const LONGEST_SUMMARY = 500;
const [unpacked, scratch, jvm] = process.argv.splice(2);
const { childProcess, cancellationBy } = watchOver(Number(jvm), scratch);
const ownTimeZone = process.env.TZ;
const roots: Record<string, string> = {};

/** A package with a native add-on is taken from NODE_PATH if it is there, as that copy was built for this machine. */
function locate({ name, folder, native }: ShippedPackage): string {
  const paths = native ? (process.env.NODE_PATH ?? '').split(delimiter).filter(Boolean) : [];
  const installed = paths.map((path) => join(path, name)).find((path) => existsSync(path));
  return installed ? realpathSync(installed) : join(unpacked, folder);
}

function report(failure: TaskFailure, exiting = false, hopeless = failure.kind === 'refused'): void {
  const summary = `${failure.error.name}: ${failure.error.message}`.slice(0, LONGEST_SUMMARY);
  send({ type: 'failure', summary, hopeless, exiting }, serialize(failure));
}

async function runMicroBatchTask(task: Uint8Array, host: MicroBatchTaskHost, isLast: boolean): Promise<void> {
  // It is an entry of its own, so that a process for batch jobs does not load the code of streams.
  const run: MicroBatchTaskRunner = (await import(new URL('stream-executor.js', import.meta.url).href)).default;
  try {
    const outcome = await run(task, host);
    await new Promise(setImmediate);
    if ('output' in outcome) send({ type: 'success', fingerprint: 0, exiting: isLast }, outcome.output);
    else report(outcome.failure, true, true);
  } catch (error) {
    report(failureOf(error));
  }
}

async function serve(): Promise<never> {
  send({ type: 'ready' });
  for (let number = 0; ; number++) {
    const { header, parts } = receive<'task'>();
    const setup: StageSetup = deserialize(parts[0]);
    followTimeZone(setup.timeZone ?? ownTimeZone);
    for (const id of setup.forget) forgetShared(id);
    for (const shipped of setup.packages) roots[shipped.root] ??= locate(shipped);
    setPackageRoots(roots);
    if (setup.microBatch) {
      await runMicroBatchTask(parts[1], microBatchHostFor(setup.microBatch, header, scratch), setup.microBatch.isLast);
      continue;
    }

    const task: Task = deserialize(parts[1]);
    const cancelled = cancellationBy(header.cancelFile);
    const { close, ...transport } = transportFor(task, cancelled);
    const outcome: TaskOutcome = await runTask(task, {
      ...transport,
      attempt: header.attempt,
      cancelled,
      memory: setup.taskMemory,
      spillPrefix: join(scratch, `${number}-spill-`),
      progress() {},
      childProcess,
    });
    const fingerprint = close();
    // Waiting for the next task blocks the event loop, so what this one left to do gets a last turn.
    await new Promise(setImmediate);
    if (outcome.ok) send({ type: 'success', fingerprint }, serialize(outcome.output));
    else report(outcome.failure);
  }
}

process.on('uncaughtException', (error) => {
  const crash = crashOf('WORKER_CRASHED', `A worker crashed on an uncaught error: ${error?.message ?? error}`);
  try {
    report({ ...crash, error: { ...crash.error, stack: error?.stack } }, true);
  } finally {
    process.exit(1);
  }
});
// A task that waits for ever must hang until it is cancelled, as on a thread, and not end the process.
setInterval(() => {}, 1 << 30);
registerConnectors(connectors);
void serve();
