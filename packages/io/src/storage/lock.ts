import { readFileSync, readlinkSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { setTimeout } from 'node:timers/promises';

// The file holds a process id, a host, the space in which that id is valid, and a token. Within one space, the id
// tells whether the holder lives. From another container or machine, only its touching of the file does.

const TOUCH_MS = 500;
const STALE_MS = 10_000;
/** More than any two clocks should differ, so such a lock need not be watched. */
const LONG_STALE_MS = 300_000;
const LOOK_MS = 50;

const tokensHeld = new Set<string>();

/** Lets one holder at a time have something, across processes, containers and machines. */
export class Lock {
  readonly #token = crypto.randomUUID();
  #toucher: NodeJS.Timeout | undefined;

  /** `refusal` is given a description of the other holder. */
  constructor(
    readonly path: string,
    private readonly refusal: (holder: string) => Error,
  ) {}

  /** Gives a promise only if it has to watch another holder for signs of life. */
  acquire(): Promise<void> | undefined {
    if (this.#toucher || this.#tryToTake()) return undefined;
    return (async () => {
      const [first, since] = [this.#read(), performance.now()];
      for (let now = first; !this.#tryToTake(performance.now() - since > STALE_MS); now = this.#read()) {
        if (now && now.touched !== first?.touched) throw this.refusal(now.holder);
        await setTimeout(LOOK_MS);
      }
    })();
  }

  /** A holder that stood still for long may have been replaced, and must then write nothing more. */
  verify(): void {
    const now = this.#read();
    if (this.#toucher && now && now.token !== this.#token) throw this.refusal(now.holder);
  }

  release(): void {
    if (this.#toucher && this.#read()?.token === this.#token) rmSync(this.path, { force: true });
    clearInterval(this.#toucher);
    tokensHeld.delete(this.#token);
    this.#toucher = undefined;
  }

  #tryToTake(isStale = false): boolean {
    const other = this.#read();
    if (other) {
      const isNeighbour = other.space === undefined ? other.host === hostname() : other.space === processSpace();
      // A restarted container may have the id of the process that left the lock.
      const isAlive = other.pid === process.pid ? tokensHeld.has(other.token) : isRunning(other.pid);
      const isOld = isStale || (isNeighbour && !isAlive) || Date.now() - other.touched > LONG_STALE_MS;
      if (isNeighbour && isAlive && (other.space === undefined || Date.now() - other.touched < 2 * TOUCH_MS))
        throw this.refusal(other.holder);
      if (!isOld) return false;
      rmSync(this.path, { force: true });
    }
    try {
      writeFileSync(this.path, `${process.pid} ${hostname()} ${processSpace()} ${this.#token}`, { flag: 'wx' });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
      throw error;
    }
    tokensHeld.add(this.#token);
    this.#toucher = setInterval(() => this.#touch(), TOUCH_MS).unref();
    return true;
  }

  #touch(): void {
    try {
      if (this.#read()?.token === this.#token) utimesSync(this.path, new Date(), new Date());
    } catch {
      // The holder's own writing will show what is wrong with the disk.
    }
  }

  #read() {
    try {
      const [pid, host, space, token] = readFileSync(this.path, 'utf8').split(' ');
      const holder = `Process ${pid} on ${host}`;
      return {
        pid: Number(pid),
        host,
        space: space as string | undefined,
        token,
        holder,
        touched: statSync(this.path).mtimeMs,
      };
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
      throw error;
    }
  }
}

function processSpace(): string {
  try {
    return `${hostname()}/${readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim()}/${readlinkSync('/proc/self/ns/pid')}`;
  } catch {
    return hostname();
  }
}

function isRunning(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}
