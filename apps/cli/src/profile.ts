import { mkdirSync, writeFileSync } from 'node:fs';
import { Session } from 'node:inspector';
import { join, resolve } from 'node:path';
import { sharedOutput } from '@threadfold/monitor';
import type { Command } from 'commander';
import { lastOfAll } from './exit.ts';
import { shortPath, UsageError } from './failure.ts';

export interface ProfileFlags {
  cpuProf?: boolean;
  cpuProfDir?: string;
  quiet?: boolean;
}

export function withProfileFlags(command: Command): Command {
  return command
    .option('--cpu-prof', 'write a CPU profile of the driver and of each worker thread')
    .option('--cpu-prof-dir <folder>', 'where to write them (default: the working folder)');
}

/** Profiles this thread until the process ends, and has the workers profile themselves. */
export function profile({ cpuProf, cpuProfDir, quiet }: ProfileFlags): void {
  if (!cpuProf && cpuProfDir === undefined) return;
  const folder = resolve(cpuProfDir ?? '.');
  try {
    mkdirSync(folder, { recursive: true });
  } catch (error) {
    throw new UsageError(
      `--cpu-prof-dir cannot make the folder '${folder}' (${(error as NodeJS.ErrnoException).code}).`,
    );
  }
  process.env.THREADFOLD_CPU_PROF_DIR = folder;
  const session = new Session();
  session.connect();
  session.post('Profiler.enable');
  session.post('Profiler.start');
  lastOfAll(() =>
    session.post('Profiler.stop', (error, result) => {
      if (error) return;
      writeFileSync(join(folder, `threadfold-${process.pid}-driver.cpuprofile`), JSON.stringify(result.profile));
      const names = shortPath(join(folder, `threadfold-${process.pid}-*.cpuprofile`));
      if (!quiet) sharedOutput().writeLine(`threadfold: profiles are in ${names}`);
    }),
  );
}
