import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, lstatSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { ThreadfoldError } from '@threadfold/codec';
import { findJars, findProgram } from './spark-home.ts';

/** The oldest Java that executors may run, whichever JDK the driver has. */
const RELEASE = '11';

function javaTool(name: string): string {
  const tool = findProgram(name, 'JAVA_HOME');
  if (tool) return tool;
  const where = process.env.JAVA_HOME ? `JAVA_HOME (${process.env.JAVA_HOME})` : 'PATH';
  throw new ThreadfoldError(
    'JDK_NOT_FOUND',
    `There is no ${name} in ${where}. Submitting to Spark needs a JDK, not just a JRE: install JDK 17 and set JAVA_HOME.`,
  );
}

/** The jar gets run, so it is kept only where no one else can write. */
function cacheFolder(): string {
  try {
    const path = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'threadfold', 'spark');
    mkdirSync(path, { recursive: true, mode: 0o700 });
    const { uid, mode } = lstatSync(path);
    if (uid === process.getuid?.() && (mode & 0o077) === 0) return path;
  } catch {
    // Without a home folder to write to, the bridge is compiled on every run.
  }
  const path = mkdtempSync(join(tmpdir(), 'threadfold-bridge-'));
  process.once('exit', () => rmSync(path, { recursive: true, force: true }));
  return path;
}

/** The bridge's jar for this Spark. It is compiled on first use. */
export async function bridgeJar(sourceFolder: string, submit: string): Promise<string> {
  javaTool('java');
  const jars = await findJars(submit);
  const sources = readdirSync(sourceFolder).map((name) => join(sourceFolder, name));
  const hash = createHash('sha256').update(readdirSync(jars).join());
  for (const source of sources) hash.update(readFileSync(source));
  const cache = cacheFolder();
  const jar = join(cache, `threadfold-bridge-${hash.digest('hex').slice(0, 24)}.jar`);
  if (existsSync(jar)) return jar;

  const [javac, archiver] = [javaTool('javac'), javaTool('jar')];
  const draft = mkdtempSync(join(cache, 'draft-'));
  try {
    const run = promisify(execFile);
    await run(javac, ['--release', RELEASE, '-proc:none', '-nowarn', '-cp', join(jars, '*'), '-d', draft, ...sources]);
    await run(archiver, ['cf', join(draft, 'bridge.jar'), '-C', draft, 'threadfold']);
    renameSync(join(draft, 'bridge.jar'), jar);
    return jar;
  } catch (error) {
    const said = String((error as { stderr?: string }).stderr || error)
      .split('\n', 4)
      .join('\n');
    throw new ThreadfoldError(
      'BRIDGE_NOT_COMPILED',
      `The bridge does not compile against ${jars}. It needs Spark 3.5 with JDK 11 or later, or Spark 4 with JDK 17 or later.\n${said}`,
    );
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}
