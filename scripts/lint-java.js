// Compiles the bridge against each supported Spark with javac's warnings as errors, and checks its layout.
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { installSpark, SPARKS } from './spark-cluster.js';
import { root, run } from './toolchain.js';

const folder = join(root, 'packages/backend-spark/java');
const sources = readdirSync(folder).map((name) => join(folder, name));

for (const source of sources) {
  const text = readFileSync(source, 'utf8');
  for (const [index, line] of text.split('\n').entries()) {
    const imported = /^import .*\.(\w+);$/.exec(line)?.[1];
    const problem =
      (line.length > 120 && 'is longer than 120 characters') ||
      (/\t|\s$/.test(line) && 'has a tab or a trailing space') ||
      (imported && text.split(new RegExp(`\\b${imported}\\b`)).length < 3 && 'is an unused import');
    if (!problem) continue;
    console.error(`${source}:${index + 1} ${problem}`);
    process.exitCode = 1;
  }
}

const classes = mkdtempSync(join(tmpdir(), 'threadfold-lint-'));
process.on('exit', () => rmSync(classes, { recursive: true, force: true }));
// `path` and `classfile` warn of Spark's own jars.
const checks = ['-Xlint:all,-path,-classfile', '-Xdoclint:all,-missing', '-Werror'];
for (const line of Object.keys(SPARKS)) {
  const jars = join(installSpark(line).home, 'jars', '*');
  run('javac', ['--release', '11', '-proc:none', ...checks, '-cp', jars, '-d', classes, ...sources]);
}
