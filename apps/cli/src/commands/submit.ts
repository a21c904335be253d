import { realpathSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import type { Command } from 'commander';
import { applyContextFlags, type ContextFlags, withContextFlags } from '../context-flags.ts';
import { exitOnSignals, exitWhenUnread, isCleanStop } from '../exit.ts';
import { fail, UsageError } from '../failure.ts';
import { SOURCE_FILE } from '../loader/compile.ts';
import { runJob } from '../loader/run-job.ts';
import { type ProfileFlags, profile, withProfileFlags } from '../profile.ts';
import { type WatchFlags, watch, withWatchFlags } from '../watch/watch.ts';

export function addSubmit(program: Command, entryUrl: string): void {
  withProfileFlags(withWatchFlags(withContextFlags(program.command('submit'))))
    .description('run a TypeScript or JavaScript job')
    .argument('<job>', 'a .ts, .mts, .cts, .js, .mjs or .cjs file')
    .argument('[args...]', "the job's own arguments and flags")
    .passThroughOptions()
    .action(async (job: string, args: string[], flags: ContextFlags & WatchFlags & ProfileFlags) => {
      applyContextFlags(flags);
      const file = locate(job);
      process.argv = [process.argv[0], file, ...args];
      profile(flags);
      await watch(flags, { name: basename(file) });
      await supervise(() => runJob(file, entryUrl));
    });
}

function locate(job: string): string {
  const stats = statSync(job, { throwIfNoEntry: false });
  if (!stats) throw new UsageError(`The job file '${job}' does not exist.`);
  if (stats.isDirectory()) throw new UsageError(`'${job}' is a folder. Name the job's file.`);
  const file = realpathSync(job);
  if (!SOURCE_FILE.test(file)) throw new UsageError(`'${job}' is not a .ts, .mts, .cts, .js, .mjs or .cjs file.`);
  return file;
}

async function supervise(job: () => Promise<unknown>): Promise<void> {
  exitOnSignals();
  exitWhenUnread();
  process.on('uncaughtException', (error) => {
    const jobHandlesIt = process.listenerCount('uncaughtException') > 1;
    if (!jobHandlesIt && !isCleanStop(error)) fail(error);
  });
  const stuck = () => fail(new UsageError('The job is waiting for a promise that nothing will ever settle.'));
  // A listener of the job's may yet start more work, so the verdict waits for one more turn with nothing to do.
  const idle = () => setImmediate(() => process.once('beforeExit', () => settled || stuck()));
  let settled = false;
  process.once('beforeExit', idle);
  try {
    await job();
  } catch (error) {
    if (!isCleanStop(error)) throw error;
  } finally {
    settled = true;
    process.off('beforeExit', idle);
  }
}
