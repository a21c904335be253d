import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, renameSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import type { Command } from '../harness/measure.ts';
import { ROOT, TOOLS } from '../harness/paths.ts';

const PEER = join(ROOT, 'benchmarks/peers/flink');
const POM = join(PEER, 'pom.xml');

export function flinkVersion(): string {
  return /<flink.version>(.+?)</.exec(readFileSync(POM, 'utf8'))?.[1] ?? '';
}

/** Fetches Flink into the ignored folder on first use, and compiles the job. Needs Maven and a JDK from 17 on. */
export function flink(mainClass: string): Command {
  const folder = join(TOOLS, 'flink');
  const jars = join(folder, `jars-${createHash('sha256').update(readFileSync(POM)).digest('hex').slice(0, 12)}`);
  if (!existsSync(jars)) {
    console.error(`Fetching Flink ${flinkVersion()}...`);
    const goal = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies';
    run('mvn', ['--quiet', '--batch-mode', '--file', POM, goal, `-DoutputDirectory=${jars}.partial`]);
    renameSync(`${jars}.partial`, jars);
  }
  const classes = join(folder, 'classes');
  const classPath = [classes, join(jars, '*')].join(delimiter);
  const sources = readdirSync(PEER).filter((name) => name.endsWith('.java'));
  run('javac', ['-cp', classPath, '-d', classes, ...sources.map((name) => join(PEER, name))]);
  // The parallel collector has the best throughput.
  return { program: 'java', args: ['-XX:+UseParallelGC', '-cp', classPath, mainClass] };
}

function run(program: string, args: string[]): void {
  try {
    execFileSync(program, args, { stdio: ['ignore', 2, 2] });
  } catch (cause) {
    throw new Error(`${program} failed. The Flink comparison needs Maven and a JDK from 17 on.`, { cause });
  }
}
