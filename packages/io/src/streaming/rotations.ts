import { readdirSync, type Stats, statSync } from 'node:fs';
import { basename, dirname, join, parse } from 'node:path';
import { withoutPacking } from '../packing/members.ts';

export interface Generation {
  path: string;
  stats: Stats;
}

/** `app.log.1` and `app.log.2.gz` have one form, `app-2026-01-31.log` another. */
const formOf = (path: string) => basename(withoutPacking(path)).replace(/\d+/g, '0');

/** The files into which a log may have been rotated, and then the log itself. */
export function generationsOf(log: string, inode?: number): Generation[] {
  const paths = readdirSync(dirname(log)).map((name) => join(dirname(log), name));
  const isKin = (path: string) => basename(path).startsWith(parse(log).name);
  return [...paths.filter((path) => path !== log && (inode !== undefined || isKin(path))), log].flatMap((path) => {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats?.isFile() && (isKin(path) || stats.ino === inode) ? [{ path, stats }] : [];
  });
}

/** What was written after `done`, oldest first. Other logs may have like names, so a name must look like a rotation. */
export function generationsAfter(log: string, done: Generation): Generation[] {
  const all = generationsOf(log);
  const name = all.find(({ stats }) => stats.ino === done.stats.ino)?.path ?? done.path;
  const isRotated = (path: string) =>
    (name !== log && formOf(path) === formOf(name)) ||
    (path.startsWith(log) && /^[._-][\d._T:-]+$/.test(withoutPacking(path).slice(log.length)));
  const isNewer = (other: Generation) =>
    other.stats.ino !== done.stats.ino &&
    (other.path === log || (isRotated(other.path) && byAge({ ...done, path: name }, other) < 0));
  return all.filter(isNewer).sort((a, b) => Number(a.path === log) - Number(b.path === log) || byAge(a, b));
}

/** A file system's clock is coarse. Among equals, `app.log.2` is older than `app.log.1`, and dates go upwards. */
function byAge(a: Generation, b: Generation): number {
  const [first, second] = [a, b].map(({ path }) => withoutPacking(path));
  const [m, n] = [first, second].map((path) => Number(/\.(\d{1,3})$/.exec(path)?.[1]));
  return a.stats.mtimeMs - b.stats.mtimeMs || n - m || first.localeCompare(second);
}
