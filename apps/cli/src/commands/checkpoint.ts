import type { Command } from 'commander';

export function addCheckpoint(program: Command): void {
  program
    .command('checkpoint')
    .description("print the operators and the state in a stream's checkpoint")
    .argument('<folder>', 'the option checkpoint.dir of the stream')
    .action(async (folder: string) => {
      const { inspectCheckpoint } = await import('@threadfold/stream');
      // Ids are the user's text, and must not act on the terminal.
      console.log('%s', inspectCheckpoint(folder).replace(/(?!\n)\p{Cc}/gu, '\ufffd'));
    });
}
