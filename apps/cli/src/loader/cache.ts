import { createHash, randomUUID } from 'node:crypto';
import { lstatSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

const MAX_AGE_MS = 30 * 24 * 3600 * 1000;
let folder: string | null | undefined;

export function keyOf(...parts: unknown[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 32);
}

/** The cache holds code that gets run, so it is used only if no one else can write to it. */
export function cacheFolder(): string | null {
  if (folder !== undefined) return folder;
  folder = null;
  try {
    const path = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'threadfold', 'compiled');
    mkdirSync(path, { recursive: true, mode: 0o700 });
    const { uid, mode } = lstatSync(path);
    if (!process.getuid || (uid === process.getuid() && (mode & 0o077) === 0)) folder = path;
  } catch {
    // Without a home folder to write to, jobs are compiled on every run.
  }
  return folder;
}

/** Other runs see the whole file or none of it. */
export function writeWhole(path: string, text: string): void {
  const draft = `${path}.${randomUUID()}`;
  writeFileSync(draft, text, { mode: 0o600 });
  renameSync(draft, path);
}

export function recall<T>(key: string): T | undefined {
  const cache = cacheFolder();
  try {
    return cache ? JSON.parse(readFileSync(join(cache, `${key}.json`), 'utf8')) : undefined;
  } catch {
    return undefined;
  }
}

export function remember(key: string, value: unknown): void {
  const cache = cacheFolder();
  if (!cache) return;
  try {
    // Keys are hashes, so about one write in sixteen sweeps.
    if (key.startsWith('0')) sweep(cache);
    writeWhole(join(cache, `${key}.json`), JSON.stringify(value));
  } catch {
    // A full disk only makes the next run slower.
  }
}

function sweep(cache: string): void {
  for (const name of readdirSync(cache)) {
    const path = join(cache, name);
    if (Date.now() - lstatSync(path).mtimeMs > MAX_AGE_MS) rmSync(path, { recursive: true, force: true });
  }
}
