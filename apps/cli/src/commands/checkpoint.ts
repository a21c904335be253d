import type { Command } from 'commander';

export function addCheckpoint(program: Command): void {
  program
    .command('checkpoint')
    .description("print the operators and the state in a stream's checkpoint")
    .argument('<folder>', 'the option checkpoint.dir of the stream')
    .action(async (folder: string) => {
      const { printCheckpoint } = await import('../print-checkpoint.ts');
      printCheckpoint(folder);
    });
}
