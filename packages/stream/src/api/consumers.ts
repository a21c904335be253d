import { formatWithOptions } from 'node:util';
import type { Sink } from '../types.ts';
import type { Running } from './environment.ts';

// The sinks behind collect, print and for await.

export function collector(): { sink: Sink<unknown>; results: unknown[] } {
  const results: unknown[] = [];
  let prepared = 0;
  let committed = 0;
  const sink: Sink<unknown> = {
    // A recovery repeats what came after the last checkpoint.
    open: () => (results.length = committed),
    write(records) {
      for (const record of records) results.push(record);
    },
    prepare() {
      prepared = results.length;
    },
    commit: () => (committed = prepared),
  };
  return { sink, results };
}

/** `leave` is called when the reader goes away, as `head` does. */
export function printer(leave: () => void): Sink<unknown> {
  const { stdout } = process;
  const style = { colors: stdout.isTTY && stdout.hasColors(), breakLength: Infinity, compact: true, depth: 8 };
  // A failed write is reported to its callback too.
  const ignore = () => {};
  return {
    open: () => stdout.off('error', ignore).on('error', ignore),
    write: (records) =>
      new Promise<void>((resolve, reject) => {
        const text = records.map((record) => `${formatWithOptions(style, record)}\n`).join('');
        stdout.write(text, (error) => {
          if ((error as NodeJS.ErrnoException | null)?.code === 'EPIPE') resolve(leave());
          else if (error) reject(error);
          else resolve();
        });
      }),
    close: () => stdout.off('error', ignore),
  };
}

/** A write lasts until the loop has had all of its records, which is what carries the loop's pace to the sources. */
export function iterate(start: (sink: Sink<unknown>) => Running): AsyncIterableIterator<unknown> {
  let offer: { records: unknown[]; taken(): void } | undefined;
  let ended = false;
  let wake = () => {};
  let running: Running | undefined;

  async function* results(): AsyncGenerator<unknown> {
    running = start({
      write: (records) =>
        new Promise<void>((taken) => {
          offer = { records, taken };
          wake();
        }),
    });
    const { signal, done } = running;
    signal.addEventListener('abort', () => offer?.taken());
    const end = () => {
      ended = true;
      wake();
    };
    done.then(end, end);
    try {
      while (!ended) {
        if (!offer || signal.aborted) await new Promise<void>((resolve) => (wake = resolve));
        const { records = [], taken } = offer ?? {};
        for (let i = 0; i < records.length && !signal.aborted; i++) yield records[i];
        offer = undefined;
        taken?.();
      }
    } finally {
      running.leave();
      await done;
    }
  }

  const generator = results();
  return {
    next: () => generator.next(),
    return() {
      // A generator that waits for a result would not see this until one came.
      running?.leave();
      return generator.return(undefined);
    },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
