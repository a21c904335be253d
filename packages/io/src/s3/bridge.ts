import { MessageChannel, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { HEARTBEAT, REPLIES, type Reply, type Request, type ThreadData } from './protocol.ts';

/** A blocked thread gets no `exit` event, so silence is the only sign that the S3 thread has died. */
const LONGEST_SILENCE_MS = 30_000;

let thread: (ThreadData & { worker: Worker }) | undefined;

function start(): NonNullable<typeof thread> {
  const { port1, port2 } = new MessageChannel();
  const signals = new Int32Array(new SharedArrayBuffer(8));
  const worker = new Worker(new URL('./s3-thread.js', import.meta.url), {
    workerData: { port: port2, signals } satisfies ThreadData,
    transferList: [port2],
    // Otherwise every thread would repeat the SDK's notices about Node versions.
    execArgv: ['--no-warnings'],
  });
  worker.unref();
  worker.on('error', () => {
    if (thread?.worker === worker) thread = undefined;
  });
  return { worker, port: port1, signals };
}

/** Sends a request to this thread's S3 thread, which starts on first use, and blocks until it answers. */
export function askS3(request: Request): Reply {
  thread ??= start();
  const { worker, port, signals } = thread;
  const replies = Atomics.load(signals, REPLIES);
  port.postMessage(request);
  while (Atomics.load(signals, REPLIES) === replies) {
    const beats = Atomics.load(signals, HEARTBEAT);
    const outcome = Atomics.wait(signals, REPLIES, replies, LONGEST_SILENCE_MS);
    if (outcome === 'timed-out' && Atomics.load(signals, HEARTBEAT) === beats) {
      thread = undefined;
      void worker.terminate();
      return { failure: { name: 'NoAnswer', message: 'the thread that talks to S3 has stopped' } };
    }
  }
  return receiveMessageOnPort(port)?.message;
}
