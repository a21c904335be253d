import { crashOf, type ErrorData, type TaskFailure } from '@threadfold/engine';
import type { FailureMessage, NodeExit, ShippedPackage } from './protocol.ts';

const NOT_EXECUTABLE = 126;
const NOT_FOUND = 127;
const SIGKILL = 137;
/** How loaders of add-ons say that the binary is for another platform, or that there is none for this one. */
const ADDON_TROUBLE = /ERR_DLOPEN_FAILED|\.node\b|native (build|binding|module|add-?on)|bindings file/i;

/** Spark's messages go on with a Java stack trace. */
export function firstLine(text: string): string {
  return text.trim().split('\n')[0];
}

/** Says what went wrong in the user's terms, with the fix. */
export function explainFailure(
  { exit, reason = '', executor }: FailureMessage,
  reported: TaskFailure | undefined,
  packages: ShippedPackage[],
): TaskFailure {
  if (exit) return exit.ready ? crashed(exit) : neverStarted(exit, executor);
  if (!reported) return crashOf('SPARK_TASK_FAILED', firstLine(reason));
  const native = packages.filter((shipped) => shipped.native);
  if (native.length === 0 || !isAddonTrouble(reported.error)) return reported;

  const specifiers = native.map(({ name, version }) => `${name}@${version}`).join(' ');
  const { error } = crashOf(
    'NATIVE_ADDON_UNAVAILABLE',
    `A native add-on that was built for the driver does not load on executor ${executor}. ` +
      `On every executor's machine, run: npm install --prefix /opt/addons ${specifiers}\n` +
      'Then submit with --conf spark.executorEnv.NODE_PATH=/opt/addons/node_modules',
  );
  return { kind: 'refused', error: { ...error, cause: reported.error } };
}

function isAddonTrouble({ message, properties, cause }: ErrorData): boolean {
  return ADDON_TROUBLE.test(`${String(properties.code)} ${message}`) || (cause !== undefined && isAddonTrouble(cause));
}

function neverStarted({ code, program, output }: NodeExit, executor: string): TaskFailure {
  const said = /^\w*Error\b.*/m.exec(output)?.[0] ?? firstLine(output);
  const problem = [NOT_EXECUTABLE, NOT_FOUND].includes(code)
    ? `has no program '${program}'`
    : `could not start '${program}', which exited with code ${code}${said && ` (${said})`}`;
  return crashOf(
    'NODE_NOT_FOUND',
    `Executor ${executor} ${problem}. Install Node 20.19 or later on every executor's machine, ` +
      'and put it on PATH or name it with --conf spark.threadfold.node=/path/to/node.',
  );
}

function crashed({ code, output }: NodeExit): TaskFailure {
  if (output.includes('JavaScript heap out of memory')) {
    return crashOf(
      'WORKER_OUT_OF_MEMORY',
      "A worker ran out of heap. Keep less in the job's own variables, or raise the memory option.",
    );
  }
  const advice =
    code === SIGKILL
      ? 'It was killed, perhaps because its machine or container ran out of memory.'
      : 'If the job calls process.exit, throw an error instead.';
  return crashOf('WORKER_EXITED', `A worker exited with code ${code}. ${advice}`);
}
