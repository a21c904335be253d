import { tmpdir } from 'node:os';
import { resolve } from 'node:path';
import { coresOf, sparkDefaults } from '@threadfold/backend-spark';
import { type Captured, callSite, captureSetup } from '@threadfold/closure';
import { parseSize, show, ThreadfoldError } from '@threadfold/codec';
import { resolvePath } from '@threadfold/io';
import { progressByDefault } from '@threadfold/monitor';
import { defaultMemory, defaultWorkers, thisMachine } from './machine.ts';

/** An option given here beats a flag of the `threadfold` command, which beats a `THREADFOLD_*` variable. */
export interface ContextOptions {
  /** The number of worker threads; on Spark, of tasks expected to run at once. Default: the cores that a container's quota and memory allow. */
  workers?: number;
  /** `'local'` (one worker), `'local[N]'`, `'local[*]'`, or the URL of a Spark master. */
  master?: string;
  /** The engine's whole budget, in bytes or such as `'4g'`. Default: half the machine's; on Spark, 1 GB a worker. */
  memory?: number | string;
  /** Where data that exceeds the budget goes. Default: the system's temporary folder. */
  tmpDir?: string;
  /** A folder, in which every skipped record is saved with its reason, as JSON Lines. */
  badRecordsPath?: string;
  /** How many records an action may skip. One more fails it, before it saves anything. Default: no limit. */
  maxBadRecords?: number;
  appName?: string;
  /** How often a task may fail before its job does. Default: 3. */
  maxTaskAttempts?: number;
  /** How many actions may run at once. Further ones wait, by priority and then by arrival. Default: no limit. */
  maxConcurrentJobs?: number;
  /** What to do about a reducer that is not associative, or a zero that is not neutral. Default: `'warn'`. */
  checkReducers?: 'warn' | 'error' | 'off';
  /** With `false`, lambdas run as they are written, on whole records. Only the time differs. Default: `true`. */
  optimize?: boolean;
  /** Whether work that lasts over a second shows its progress on stderr. Default: only under the `threadfold` command. */
  progress?: boolean;
  /** Runs on each worker before its first task, as for setting libraries up. It may be async, and does not run on the driver. */
  setup?: () => unknown;
  /** Spark properties, such as `{ 'spark.executor.cores': '4' }`. Threads ignore them. */
  conf?: Record<string, string>;
}

export interface Settings extends Required<Omit<ContextOptions, 'memory' | 'master' | 'setup' | 'badRecordsPath'>> {
  badRecordsPath: string | undefined;
  setup: Captured | undefined;
  memory: number;
  /** Absent for threads. */
  sparkMaster: string | undefined;
}

type Name = Exclude<keyof ContextOptions, 'setup'>;

const VARIABLES: Record<Name, string> = {
  workers: 'THREADFOLD_WORKERS',
  master: 'THREADFOLD_MASTER',
  memory: 'THREADFOLD_MEMORY',
  tmpDir: 'THREADFOLD_TMP_DIR',
  badRecordsPath: 'THREADFOLD_BAD_RECORDS_PATH',
  maxBadRecords: 'THREADFOLD_MAX_BAD_RECORDS',
  appName: 'THREADFOLD_APP_NAME',
  maxTaskAttempts: 'THREADFOLD_MAX_TASK_ATTEMPTS',
  maxConcurrentJobs: 'THREADFOLD_MAX_CONCURRENT_JOBS',
  checkReducers: 'THREADFOLD_CHECK_REDUCERS',
  optimize: 'THREADFOLD_OPTIMIZE',
  progress: 'THREADFOLD_PROGRESS',
  conf: 'THREADFOLD_CONF',
};
const NAMES = [...Object.keys(VARIABLES), 'setup'];
const SMALLEST_MEMORY = 1 << 20;
const SPARK_WORKER_MEMORY = 1 << 30;
const MOST_WORKERS = 1024;
const LOCAL = /^local(?:\[(\*|\d+)\])?$/;
const SPARK = /^(spark:\/\/.+|k8s:\/\/.+|mesos:\/\/.+|yarn|local-cluster\[.+\])$/;

function invalid(label: string, expected: string, value: unknown): ThreadfoldError {
  return new ThreadfoldError('INVALID_ARGUMENT', `${label} must be ${expected}, but it is ${show(value)}.`);
}

function count(value: unknown, label: string): number {
  const number = typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value;
  if (Number.isInteger(number) && (number as number) >= 1 && (number as number) <= MOST_WORKERS)
    return number as number;
  throw invalid(label, `a whole number from 1 to ${MOST_WORKERS}`, value);
}

const limitFrom =
  (least: number) =>
  (value: unknown, label: string): number => {
    const number = typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value;
    if (number === Infinity || (Number.isInteger(number) && (number as number) >= least)) return number as number;
    throw invalid(label, `a whole number of at least ${least}, or Infinity`, value);
  };

function text(value: unknown, label: string): string {
  if (typeof value === 'string' && value !== '') return value;
  throw invalid(label, 'a text that is not empty', value);
}

function master(value: unknown, label: string): string {
  if (typeof value === 'string' && (LOCAL.test(value) || SPARK.test(value))) return value;
  throw invalid(label, "'local', 'local[N]', 'local[*]' or a Spark master such as 'spark://host:7077'", value);
}

function memory(value: unknown, label: string): number {
  const bytes = parseSize(value, label);
  if (bytes >= SMALLEST_MEMORY) return bytes;
  throw invalid(label, "at least '1m' (a size without a unit is in bytes)", value);
}

function mode(value: unknown, label: string): Settings['checkReducers'] {
  if (value === 'warn' || value === 'error' || value === 'off') return value;
  throw invalid(label, "'warn', 'error' or 'off'", value);
}

function onOrOff(value: unknown, label: string): boolean {
  if (value === true || value === 'true' || value === '1') return true;
  if (value === false || value === 'false' || value === '0') return false;
  throw invalid(label, 'true or false', value);
}

function properties(value: unknown, label: string): Record<string, string> {
  let parsed = value;
  try {
    if (typeof value === 'string') parsed = JSON.parse(value);
  } catch {
    // Reported below, with what was expected.
  }
  if (typeof parsed !== 'object' || parsed === null || Array.isArray(parsed))
    throw invalid(label, 'an object of Spark properties', value);
  return Object.fromEntries(Object.entries(parsed).map(([name, setting]) => [name, String(setting)]));
}

function setupOf(value: unknown): Captured | undefined {
  if (value === undefined) return undefined;
  if (typeof value !== 'function') throw invalid('The setup option', 'a function', value);
  const captured = captureSetup(value, callSite());
  if (captured.handles.length === 0) return captured;
  throw invalid('The setup option', 'a function that uses no broadcast or accumulator', value);
}

export function settingsOf(options: ContextOptions): Settings {
  if (typeof options !== 'object' || options === null)
    throw invalid("A context's options", 'an object such as { workers: 2 }', options);
  for (const name of Object.keys(options)) {
    if (NAMES.includes(name)) continue;
    throw new ThreadfoldError('INVALID_ARGUMENT', `A context has no option ${show(name)}. It has ${NAMES.join(', ')}.`);
  }
  const read = <T>(name: Name, check: (value: unknown, label: string) => T): T | undefined => {
    if (options[name] !== undefined) return check(options[name], `The ${name} option`);
    const value = process.env[VARIABLES[name]];
    return value ? check(value, VARIABLES[name]) : undefined;
  };

  const [machine, budget] = [thisMachine(), read('memory', memory)];
  const url = read('master', master);
  const local = LOCAL.exec(url ?? '');
  const localWorkers = local
    ? local[1] === '*'
      ? defaultWorkers(machine, budget ?? Infinity)
      : count(local[1] ?? 1, 'The N of local[N]')
    : undefined;
  // A local master in code beats a number of workers from outside.
  const inCode = options.master !== undefined && options.workers === undefined ? localWorkers : undefined;
  const sparkMaster = local ? undefined : url;
  const conf = { ...properties(process.env[VARIABLES.conf] || {}, VARIABLES.conf), ...read('conf', properties) };
  const inSpark = sparkMaster ? { ...sparkDefaults(), ...conf } : {};
  const byMaster = sparkMaster ? coresOf(sparkMaster, inSpark) : localWorkers;
  const workers =
    inCode ??
    read('workers', count) ??
    byMaster ??
    (sparkMaster ? machine.cores : defaultWorkers(machine, budget ?? Infinity));
  return {
    workers,
    sparkMaster,
    memory: budget ?? (sparkMaster ? workers * SPARK_WORKER_MEMORY : defaultMemory(machine)),
    tmpDir: resolve(read('tmpDir', text) ?? tmpdir()),
    badRecordsPath: read('badRecordsPath', (value, label) => resolvePath(text(value, label))),
    maxBadRecords: read('maxBadRecords', limitFrom(0)) ?? Infinity,
    appName: read('appName', text) ?? 'threadfold',
    maxTaskAttempts: read('maxTaskAttempts', count) ?? (Number(inSpark['spark.task.maxFailures']) || 3),
    maxConcurrentJobs: read('maxConcurrentJobs', limitFrom(1)) ?? Infinity,
    checkReducers: read('checkReducers', mode) ?? 'warn',
    optimize: read('optimize', onOrOff) ?? true,
    progress: read('progress', onOrOff) ?? progressByDefault(),
    conf,
    setup: setupOf(options.setup),
  };
}
