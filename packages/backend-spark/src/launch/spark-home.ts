import { execFile } from 'node:child_process';
import { accessSync, constants, existsSync, readdirSync, realpathSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { ThreadfoldError } from '@threadfold/codec';

const INSTALL =
  "Install Apache Spark 3.5 or 4 ('pip install pyspark' is enough), and set SPARK_HOME or put spark-submit on PATH.";

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/** Looks in `$home/bin` if that variable is set, and otherwise on PATH. */
export function findProgram(name: string, home: string): string | undefined {
  const { [home]: folder, PATH = '' } = process.env;
  const folders = folder ? [join(folder, 'bin')] : PATH.split(delimiter).filter(Boolean);
  return folders.map((path) => join(path, name)).find(isProgram);
}

export function findSparkSubmit(): string {
  if (process.platform === 'win32') {
    throw new ThreadfoldError('UNSUPPORTED_MASTER', 'Spark jobs cannot be submitted from Windows itself. Use WSL.');
  }
  const submit = findProgram('spark-submit', 'SPARK_HOME');
  if (submit) return submit;
  const { SPARK_HOME } = process.env;
  const problem = SPARK_HOME ? `SPARK_HOME is ${SPARK_HOME}, which has no bin/spark-submit.` : 'Spark was not found.';
  throw new ThreadfoldError('SPARK_NOT_FOUND', `${problem} ${INSTALL}`);
}

function holdsSpark(folder: string): boolean {
  return existsSync(folder) && readdirSync(folder).some((name) => name.startsWith('spark-core_'));
}

/** The folder of Spark's jars. Where spark-submit is a wrapper, as from pip or Homebrew, only it knows. */
export async function findJars(submit: string): Promise<string> {
  const beside = [submit, realpathSync(submit)].map((path) => join(dirname(path), '..', 'jars')).find(holdsSpark);
  if (beside) return beside;
  const env = { ...process.env, SPARK_PRINT_LAUNCH_COMMAND: '1' };
  const said = await new Promise<string>((resolve) =>
    execFile(submit, ['--version'], { env, timeout: 60_000 }, (_error, _stdout, stderr) => resolve(stderr)),
  );
  const classPath = /^Spark Command: .*? -cp (.*?) -/m.exec(said)?.[1] ?? '';
  const named = classPath
    .split(delimiter)
    .filter((path) => path.endsWith('*'))
    .map(dirname)
    .find(holdsSpark);
  if (named) return named;
  const reason = said.trim().split('\n').at(-1);
  throw new ThreadfoldError('SPARK_NOT_FOUND', `${submit} does not lead to Spark's jars (${reason}). ${INSTALL}`);
}
