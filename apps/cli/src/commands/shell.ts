import type { Command } from 'commander';
import { applyContextFlags, type ContextFlags, withContextFlags } from '../context-flags.ts';
import { type WatchFlags, watch, withWatchFlags } from '../watch/watch.ts';

export function addShell(program: Command, entryUrl: string): void {
  withWatchFlags(withContextFlags(program.command('shell')))
    .description('type or pipe TypeScript, with a context ready as sc')
    .action(async (flags: ContextFlags & WatchFlags) => {
      applyContextFlags(flags);
      await watch(flags, { name: 'shell', isShell: true });
      const { runShell } = await import('../shell/shell.ts');
      await runShell(entryUrl);
    });
}
