import { constants } from 'node:os';

let interrupted = false;

/** Unlike death by a signal, this runs the 'exit' listeners that remove temporary files. The job's handlers go first. */
export function exitOnSignals(): void {
  for (const signal of ['SIGINT', 'SIGTERM'] as const) {
    process.on(signal, () => {
      interrupted = true;
      process.nextTick(() => process.exit(128 + constants.signals[signal]));
    });
  }
}

/** When a reader such as `head` has had enough, ends quietly, as SIGPIPE ends other programs. */
export function exitWhenUnread(): void {
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') throw error;
    interrupted = true;
    process.exit(141);
  });
}

export function wasInterrupted(): boolean {
  return interrupted;
}

/** Runs after every 'exit' listener, those added later too: the job has had its say, and temporary files are gone. */
export function lastOfAll(action: () => void): void {
  const { emit } = process;
  process.emit = function (this: unknown, ...args: unknown[]) {
    try {
      return Reflect.apply(emit, this, args);
    } finally {
      if (args[0] === 'exit') action();
    }
  };
}
