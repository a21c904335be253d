import { dirname, join } from 'node:path';
import { SHARE_ENV } from 'node:worker_threads';
import { crashOf, initialHeapMb, type TaskFailure } from '@threadfold/engine';
import type { Piscina } from 'piscina';
import { withInitialHeap } from './initial-heap.ts';
import { piscina } from './libraries.ts';

/** Room for short-lived records. A larger nursery means fewer collections, each copying what is still in use. */
const YOUNG_GENERATION_MB = 48;

let profiledThreads = 0;

/** Node writes a thread's profile when that thread ends, however it does. */
function profilingFlags(): string[] {
  const folder = process.env.THREADFOLD_CPU_PROF_DIR;
  if (!folder) return inheritedProfilingFlags();
  const name = `threadfold-${process.pid}-worker-${profiledThreads++}.cpuprofile`;
  return ['--cpu-prof', `--cpu-prof-dir=${folder}`, `--cpu-prof-name=${name}`];
}

/** Under `node --cpu-prof`, each thread writes a profile beside the driver's, with a name of Node's choosing. */
function inheritedProfilingFlags(): string[] {
  const { execArgv } = process;
  if (!execArgv.includes('--cpu-prof')) return [];
  const settings = execArgv.flatMap((flag, n) => {
    if (/^--cpu-prof-(dir|interval)$/.test(flag)) return [`${flag}=${execArgv[n + 1]}`];
    return /^--cpu-prof-(dir|interval)=/.test(flag) ? [flag] : [];
  });
  return ['--cpu-prof', ...settings];
}

/** A pool of one thread, which is how Piscina lets a task be given to a chosen thread. */
export function singleThreadPool<Request, Reply>(entry: string, heapMb: number): Piscina<Request, Reply> {
  const { Piscina } = piscina();
  const options = {
    filename: join(dirname(entry), 'thread-entry.cjs'),
    workerData: { entry },
    minThreads: 1,
    maxThreads: 1,
    // Blocking on Atomics between tasks would stall Comlink and the user's timers.
    atomics: 'disabled' as const,
    execArgv: profilingFlags(),
    // Otherwise a variable that the job sets after making its context would be missing in its lambdas.
    env: SHARE_ENV as typeof SHARE_ENV,
    recordTiming: false,
    resourceLimits: { maxOldGenerationSizeMb: heapMb, maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
  };
  return withInitialHeap(initialHeapMb(heapMb), () => new Piscina(options));
}

/** Such a flag holds for every thread, whatever its `resourceLimits`. The last one counts. */
function heapFlag(): RegExpExecArray | undefined {
  const flags = [process.env.NODE_OPTIONS, ...process.execArgv].join(' ');
  return [...flags.matchAll(/(--max[-_](?:old[-_]space|heap)[-_]size)[= ](\d+)/g)].at(-1);
}

/** Names the cause of a thread's death, from the error with which Piscina reported it. */
export function crashFrom(
  error: unknown,
  heapMb: number,
  advice: { outOfMemory: string; exited: string },
): TaskFailure {
  const { code, message = String(error), stack } = Object(error) as NodeJS.ErrnoException;
  if (code === 'ERR_WORKER_OUT_OF_MEMORY') {
    const [, flag = 'the memory option', megabytes = heapMb] = heapFlag() ?? [];
    return crashOf(
      'WORKER_OUT_OF_MEMORY',
      `A worker ran out of its ${megabytes} MB of heap. ${advice.outOfMemory}, or raise ${flag}.`,
    );
  }
  const exit = /^worker exited with code: (\d+)/.exec(message);
  if (exit) return crashOf('WORKER_EXITED', `A worker exited with code ${exit[1]}. ${advice.exited}.`);
  const crash = crashOf('WORKER_CRASHED', `A worker crashed on an uncaught error: ${message}`);
  return { ...crash, error: { ...crash.error, stack } };
}
