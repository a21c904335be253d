import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from 'node:worker_threads';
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

/** A request on its way. Several may be, and their answers come in any order. */
export interface Asking {
  /** Blocks until it is answered. */
  wait(): Reply;
  isAnswered(): boolean;
  forget(): void;
}

/** The requests whose answers are still wanted, with those that have come. */
const wanted = new Map<number, Reply | undefined>();
let nextId = 0;

/** Sends a request to this thread's S3 thread, which starts on first use. */
export function askS3(request: Omit<Request, 'id'>): Asking {
  thread ??= start();
  const [asked, id] = [thread, nextId++];
  wanted.set(id, undefined);
  asked.port.postMessage({ ...request, id });
  return {
    forget: () => wanted.delete(id),
    isAnswered() {
      receiveReplies(asked.port);
      return wanted.get(id) !== undefined;
    },
    wait() {
      const reply = replyTo(id, asked);
      wanted.delete(id);
      return reply;
    },
  };
}

function receiveReplies(port: MessagePort): void {
  for (let next = receiveMessageOnPort(port); next; next = receiveMessageOnPort(port))
    if (wanted.has(next.message.id)) wanted.set(next.message.id, next.message);
}

function replyTo(id: number, asked: NonNullable<typeof thread>): Reply {
  const { worker, port, signals } = asked;
  for (;;) {
    const [replies, beats] = [REPLIES, HEARTBEAT].map((slot) => Atomics.load(signals, slot));
    receiveReplies(port);
    const reply = wanted.get(id);
    if (reply) return reply;
    const isSilent = thread !== asked || Atomics.wait(signals, REPLIES, replies, LONGEST_SILENCE_MS) === 'timed-out';
    if (!isSilent || Atomics.load(signals, HEARTBEAT) !== beats) continue;
    if (thread === asked) thread = undefined;
    void worker.terminate();
    return { id, failure: { name: 'NoAnswer', message: 'the thread that talks to S3 has stopped' } };
  }
}
