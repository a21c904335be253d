import { constants } from 'node:os';
import { isatty } from 'node:tty';

/** After a signal, streams with checkpoints have this long for a last one. */
const CLEAN_STOP_MS = 20_000;
/** Once they have ended, the job has this long for its `finally` blocks. */
const CLEAN_UP_MS = 2000;

let interrupted = false;

/** Asks the running streams that have checkpoints to stop. The library registers them, whichever copy of it the job uses. */
function stopStreams(): Promise<void>[] {
  const stops: Set<() => Promise<void>> =
    Reflect.get(globalThis, Symbol.for('threadfold.checkpointedStreams')) ?? new Set();
  return Array.from(stops, (stop) => stop());
}

/** Unlike death by a signal, this runs the 'exit' listeners that remove temporary files. The job's handlers go first. */
export function exitOnSignals(): void {
  const hasTerminal = [0, 1, 2].some(isatty);
  const exit = (signal: NodeJS.Signals) => {
    interrupted = true;
    process.nextTick(() => process.exit(128 + constants.signals[signal]));
  };
  const stopCleanly = (signal: NodeJS.Signals) => {
    const stopping = interrupted ? [] : stopStreams();
    if (stopping.length === 0) return exit(signal);
    interrupted = true;
    process.exitCode = 128 + constants.signals[signal];
    process.stderr.write('threadfold: Stopping after a last checkpoint. Another signal ends the job at once.\n');
    setTimeout(exit, CLEAN_STOP_MS, signal).unref();
    void Promise.all(stopping).then(() => setTimeout(exit, CLEAN_UP_MS, signal).unref());
  };
  // A job that listens for SIGHUP, as a service does to reload its settings, decides for itself whether to end. Our
  // listener is away meanwhile, because libraries such as signal-exit end the process only if they are the last one.
  const onHangUp = () => {
    if (process.listenerCount('SIGHUP') > 1) {
      process.off('SIGHUP', onHangUp);
      process.nextTick(() => process.prependListener('SIGHUP', onHangUp));
      return;
    }
    // Node aborts if it exits with a terminal that has gone, so the signal itself ends the process after the clean-up.
    if (hasTerminal) lastOfAll(() => process.off('SIGHUP', onHangUp).kill(process.pid, 'SIGHUP'));
    exit('SIGHUP');
  };
  process.on('SIGINT', stopCleanly).on('SIGTERM', stopCleanly).on('SIGHUP', onHangUp);
}

/** When a reader such as `head` has had enough, ends quietly, as SIGPIPE ends other programs. */
export function exitWhenUnread(): void {
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') throw error;
    interrupted = true;
    process.exit(141);
  });
}

/** A stream that a signal has stopped rejects with this, which is no failure of the job. */
export const isCleanStop = (error: unknown) => interrupted && Object(error).code === 'CONTEXT_STOPPED';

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
