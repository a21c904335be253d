import { lstatSync, mkdirSync, readdirSync, readFileSync, readlinkSync, rmSync, statfsSync } from 'node:fs';
import { opendir, rm } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { hashString } from '@threadfold/codec';

const NAME = /^threadfold-([0-9a-z]+)-(\d+)-(\d+)-[0-9a-z]+$/;
/** What statfs calls tmpfs and ramfs. */
const IN_MEMORY = [0x01021994, 0x858458f6];
const live = new Set<TempFolder>();
const swept = new Set<string>();

function removeAll(): void {
  for (const folder of live) folder.remove();
}

function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

/** Process ids mean something only on one host and in one container, though a folder may be shared by several. */
function machineTag(): string {
  return (hashString(hostname() + attempt(() => readlinkSync('/proc/self/ns/pid'))) >>> 0).toString(36);
}

/** When the process started, where the system tells, because a process id may be given out again. */
function startOf(pid: number): string {
  return attempt(() => readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1)?.split(' ')[19]) ?? '0';
}

function isRunning(pid: number, start: string): boolean {
  try {
    process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== 'ESRCH';
  }
  return start === '0' || ['0', start].includes(startOf(pid));
}

/** A context's folder for temporary files. Whoever first writes there makes it; it goes when the process does. */
export class TempFolder {
  readonly path: string;
  #isChecked = false;

  constructor(private readonly parent: string) {
    const unique = Math.random().toString(36).slice(2) + Math.random().toString(36).slice(2);
    this.path = join(parent, `threadfold-${machineTag()}-${process.pid}-${startOf(process.pid)}-${unique}`);
    if (live.size === 0) process.on('exit', removeAll);
    live.add(this);
  }

  create(): string {
    mkdirSync(this.path, { recursive: true, mode: 0o700 });
    return this.path;
  }

  /** Removes the folders that killed processes of this user left behind. */
  async sweep(): Promise<void> {
    if (swept.has(this.parent)) return;
    swept.add(this.parent);
    const machine = machineTag();
    try {
      for await (const { name } of await opendir(this.parent, { bufferSize: 1024 })) {
        const [, tag, pid, start] = NAME.exec(name) ?? [];
        if (tag !== machine || isRunning(Number(pid), start)) continue;
        const path = join(this.parent, name);
        const stats = attempt(() => lstatSync(path));
        if (stats?.isDirectory() && stats.uid === (process.getuid?.() ?? stats.uid))
          await rm(path, { recursive: true, force: true });
      }
    } catch {
      // Tidying up after others must never fail a job.
    }
  }

  warnIfInMemory(): void {
    if (!this.#isChecked && IN_MEMORY.includes(attempt(() => statfsSync(this.parent).type) ?? 0))
      console.warn(
        '%s',
        `threadfold: warning: Data beyond the memory budget spills to ${this.parent}, which is a tmpfs and so is memory too. Name a folder on a disk in the option tmpDir.`,
      );
    this.#isChecked = true;
  }

  removeFilesOf(requestId: number): void {
    for (const name of attempt(() => readdirSync(this.path)) ?? []) {
      if (name.startsWith(`${requestId}-`)) rmSync(join(this.path, name), { force: true });
    }
  }

  remove(): void {
    attempt(() => rmSync(this.path, { recursive: true, force: true, maxRetries: 3 }));
    live.delete(this);
    if (live.size === 0) process.off('exit', removeAll);
  }
}
