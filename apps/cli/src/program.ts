import { addCheckpoint } from './commands/checkpoint.ts';
import { addDescribe } from './commands/describe.ts';
import { addShell } from './commands/shell.ts';
import { addSubmit } from './commands/submit.ts';
import { fail } from './failure.ts';
import { ownPackage, requireHere } from './installation.ts';

/** `entryUrl` is that of the command's own file. */
export function run(entryUrl: string): void {
  const { Command } = requireHere('commander') as typeof import('commander');
  const program = new Command('threadfold')
    .description('Run data-parallel jobs on every core, or on an Apache Spark cluster.')
    .version(ownPackage().version)
    .enablePositionalOptions()
    .configureOutput({ outputError: (text, write) => write(text.replace(/^error: /, 'threadfold: ')) });
  addSubmit(program, entryUrl);
  addShell(program, entryUrl);
  addDescribe(program);
  addCheckpoint(program);
  program.parseAsync().catch(fail);
}
