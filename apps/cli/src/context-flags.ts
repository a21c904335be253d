import type { Command } from 'commander';
import { UsageError } from './failure.ts';

export interface ContextFlags {
  master?: string;
  workers?: string;
  memory?: string;
  name?: string;
  conf?: string[];
}

const LOCAL_MASTER = /^local(?:\[(\*|[1-9]\d*)\])?$/;
const SPARK_MASTER = /^(?:(?:spark|k8s|mesos):\/\/\S+|yarn|local-cluster\[\s*\d+\s*,\s*\d+\s*,\s*\d+\s*\])$/;

/** Adds the flags that set a Context's options. */
export function withContextFlags(command: Command): Command {
  return command
    .option('--master <url>', 'where to run: local, local[N], local[*] or a Spark master URL')
    .option('--workers <n>', 'number of worker threads (default: the available cores)')
    .option('--memory <size>', "the engine's memory budget, such as 512m or 4g")
    .option('--name <name>', "the job's name")
    .option('--conf <key=value>', 'a Spark setting; may be repeated', (pair, pairs: string[] = []) => [...pairs, pair]);
}

/** Checks the flags and turns them into the variables that every Context of this process reads. */
export function applyContextFlags({ master, workers, memory, name, conf }: ContextFlags): void {
  const { env } = process;
  const check = (flag: string, value: string | undefined, valid: RegExp[], wanted: string) => {
    if (value === undefined || valid.some((pattern) => pattern.test(value))) return;
    throw new UsageError(`${flag} must be ${wanted}, not '${value}'.`);
  };
  check(
    '--master',
    master,
    [LOCAL_MASTER, SPARK_MASTER],
    'local, local[N], local[*] or a Spark master such as spark://host:7077',
  );
  check('--workers', workers, [/^[1-9]\d*$/], 'a whole number of at least 1');
  check(
    '--memory',
    memory,
    [/^(?=[\d.]*[1-9])\d+(\.\d+)?\s*[kmgt]i?b?$/i, /^[1-9]\d{6,}b?$/i],
    'a size such as 512m or 4g',
  );
  check('--name', name, [/\S/], 'some text');
  for (const pair of conf ?? []) check('--conf', pair, [/^[^=\s]+=/], 'of the form key=value');

  const threads = LOCAL_MASTER.exec(master ?? '')?.[1];
  if (workers && threads && threads !== '*' && threads !== workers) {
    throw new UsageError(`--master ${master} and --workers ${workers} disagree. Give only one of them.`);
  }
  // A local master is also a count of workers, so either flag overrides both inherited variables.
  if (workers && LOCAL_MASTER.test(env.THREADFOLD_MASTER ?? '')) delete env.THREADFOLD_MASTER;
  if (master && LOCAL_MASTER.test(master)) delete env.THREADFOLD_WORKERS;

  if (master && !(workers && LOCAL_MASTER.test(master))) env.THREADFOLD_MASTER = master;
  else if (master) delete env.THREADFOLD_MASTER;
  if (workers) env.THREADFOLD_WORKERS = workers;
  if (memory) env.THREADFOLD_MEMORY = memory;
  if (name) env.THREADFOLD_APP_NAME = name;
  if (conf) {
    const pairs = conf.map((pair) => [pair.slice(0, pair.indexOf('=')), pair.slice(pair.indexOf('=') + 1)]);
    env.THREADFOLD_CONF = JSON.stringify({ ...inheritedConf(), ...Object.fromEntries(pairs) });
  }
}

function inheritedConf(): object {
  const text = process.env.THREADFOLD_CONF || '{}';
  try {
    const conf = JSON.parse(text);
    if (conf?.constructor === Object) return conf;
  } catch {
    // Reported below, like any other value that is not an object.
  }
  throw new UsageError(`THREADFOLD_CONF must be a JSON object, not '${text}'.`);
}
