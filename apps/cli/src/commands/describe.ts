import type { Command } from 'commander';
import { applyContextFlags, type ContextFlags, withContextFlags } from '../context-flags.ts';
import type { DescribeFlags } from '../describe/describe.ts';

export function addDescribe(program: Command): void {
  withContextFlags(program.command('describe'))
    .description("print each column's type, nulls, distinct values, range and distribution")
    .argument('<file>', 'a file, a folder, a glob or a Delta table')
    .option('--types', 'print the TypeScript type of its records and the option columns instead')
    .option('--format <name>', 'csv, json, parquet, arrow, avro or delta (default: detected)')
    .option('--options <json>', 'options of the reader, such as \'{"nullValues":["NA"]}\'')
    .action(async (path: string, flags: ContextFlags & DescribeFlags) => {
      applyContextFlags(flags);
      const { runDescribe } = await import('../describe/describe.ts');
      await runDescribe(path, flags);
    });
}
