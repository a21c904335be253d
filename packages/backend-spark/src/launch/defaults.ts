import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { findProgram } from './spark-home.ts';

/** The properties in the `spark-defaults.conf` that spark-submit will read. Some are needed before it runs. */
export function sparkDefaults(): Record<string, string> {
  const submit = findProgram('spark-submit', 'SPARK_HOME');
  const home = process.env.SPARK_HOME || (submit && dirname(dirname(realpathSync(submit))));
  const folder = process.env.SPARK_CONF_DIR || (home && join(home, 'conf'));
  const path = folder && join(folder, 'spark-defaults.conf');
  if (!path || !existsSync(path)) return {};
  // Java's format: a backslash continues a line, and a name ends at a space, a colon or an equals sign.
  const lines = readFileSync(path, 'utf8')
    .replace(/^[ \t]*[#!].*$/gm, '')
    .replace(/\\\r?\n[ \t]*/g, '');
  return Object.fromEntries(
    Array.from(lines.matchAll(/^[ \t]*([^\s:=]+)[ \t]*[:=]?(.*)$/gm), ([, name, value]) => [name, value.trim()]),
  );
}
