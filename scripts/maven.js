import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root, run } from './toolchain.js';

const NO_DEPENDENCIES =
  '<exclusions><exclusion><groupId>*</groupId><artifactId>*</artifactId></exclusion></exclusions>';

/**
 * Copies jars from Maven Central under `.tools/<name>`, with what they need unless `alone`, and gives their folder.
 *
 * @example mavenJars('junit', ['junit:junit:4.13.2']);
 */
export function mavenJars(name, coordinates, { alone = false } = {}) {
  const folder = join(root, '.tools', name);
  const jars = join(folder, createHash('sha256').update(String(coordinates)).digest('hex').slice(0, 12));
  if (existsSync(jars)) return jars;
  console.error(`Fetching ${coordinates.join(', ')}...`);
  const tags = (coordinate) =>
    coordinate
      .split(':')
      .map((value, n) => [['groupId', 'artifactId', 'version', 'classifier'][n], value])
      .map(([tag, value]) => `<${tag}>${value}</${tag}>`)
      .join('');
  const dependencies = coordinates.map(
    (coordinate) => `<dependency>${tags(coordinate)}${alone ? NO_DEPENDENCIES : ''}</dependency>`,
  );
  mkdirSync(folder, { recursive: true });
  writeFileSync(
    join(folder, 'pom.xml'),
    `<project><modelVersion>4.0.0</modelVersion>${tags(`threadfold:${name}:1`)}<dependencies>${dependencies.join('')}</dependencies></project>`,
  );
  const goal = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies';
  run('mvn', ['--quiet', '--batch-mode', goal, `-DoutputDirectory=${jars}.partial`], { cwd: folder, quiet: true });
  renameSync(`${jars}.partial`, jars);
  return jars;
}
