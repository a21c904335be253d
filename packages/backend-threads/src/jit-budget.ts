// Makes V8 wait longer before it optimizes a function, for as long as stages run.
//
// Node 20 has no compiler between the baseline one and TurboFan, and hands TurboFan any function that is merely warm. In
// a job, that is hundreds of functions which run once for each batch, and again on every thread. Compiling them took up
// to 40% of a job's CPU time, on cores that the tasks needed. Loops over records pass the higher threshold within
// milliseconds. V8's flags belong to the process, so the default is restored when the last stage ends.
import { setFlagsFromString } from 'node:v8';
import { isSetByUser } from './v8-flags.ts';

const FLAG = '--interrupt-budget';
const [DEFAULT_BUDGET, RAISED_BUDGET] = [67_584, 600_000];
/** V8 refuses cached bytecode while a flag differs from its default, so threads get time to load their code first. */
const RAISE_AFTER_MS = 50;
const THREAD_START_MS = 250;
/** The next stage of a job usually starts within this time. */
const RESTORE_AFTER_MS = 100;

/** Later versions of V8 have other tiers and other flags. */
const applies = process.versions.v8.startsWith('11.3.') && !isSetByUser(FLAG);

let runningStages = 0;
let isRaised = false;
let timers: { raise?: NodeJS.Timeout; restore?: NodeJS.Timeout } = {};

function setRaised(raised: boolean): void {
  if (raised !== isRaised) setFlagsFromString(`${FLAG}=${raised ? RAISED_BUDGET : DEFAULT_BUDGET}`);
  isRaised = raised;
}

function restore(): void {
  clearTimeout(timers.raise);
  timers = {};
  setRaised(false);
}

/** Lets a thread that is being started in the middle of a job load cached bytecode. */
export function pauseJitBudget(): void {
  if (!timers.raise) return;
  clearTimeout(timers.raise);
  setRaised(false);
  timers.raise = setTimeout(setRaised, THREAD_START_MS, true).unref();
}

export async function withRaisedJitBudget(stage: Promise<void>): Promise<void> {
  if (!applies) return stage;
  runningStages++;
  clearTimeout(timers.restore);
  timers.raise ??= setTimeout(setRaised, RAISE_AFTER_MS, true).unref();
  try {
    await stage;
  } finally {
    if (--runningStages === 0) timers.restore = setTimeout(restore, RESTORE_AFTER_MS).unref();
  }
}
