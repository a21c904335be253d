// The threads' side of work stealing, which engine/src/task/splits/offer.ts explains.
//
// The owner of the splits is busy and reads no messages, so each split has a state word in shared memory. Whoever changes
// it from FREE computes the split. The driver starts helpers on idle threads, and posts their outputs to a port that the
// owner reads synchronously.
import { MessageChannel, type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import { type SplitOffer, type Task, type TaskOutcome, type TaskOutput, throwIfCancelled } from '@threadfold/engine';

const [FREE, OWNED, STOLEN, DELIVERED, FAILED] = [0, 1, 2, 3, 4];
/** An owner that waits for a helper checks this often whether it has been cancelled. */
const POLL_MS = 10;

/** What an owner sends to the driver. */
export interface OfferMessage {
  tasks: Task[];
  states: Int32Array;
  /** No further helper starts once the outputs take this many bytes. */
  maxBytes: number;
  results: MessagePort;
}

/** A helper calls this with the state word of its split, once it has loaded its code. */
export function claimSplit(state: Int32Array): boolean {
  return Atomics.compareExchange(state, 0, FREE, STOLEN) === FREE;
}

/** The owner's side. */
export class OwnedSplits implements SplitOffer {
  readonly message: OfferMessage;
  readonly #port: MessagePort;
  readonly #outputs = new Map<number, TaskOutput>();

  constructor(tasks: Task[], maxBytes: number) {
    const { port1, port2 } = new MessageChannel();
    const states = new Int32Array(new SharedArrayBuffer(4 * tasks.length));
    this.#port = port1;
    this.message = { tasks, states, maxBytes, results: port2 };
  }

  take(split: number): ReturnType<SplitOffer['take']> {
    const { states } = this.message;
    if (Atomics.compareExchange(states, split, FREE, OWNED) === FREE) return 'unclaimed';
    while (Atomics.wait(states, split, STOLEN, POLL_MS) !== 'not-equal') throwIfCancelled();
    if (Atomics.load(states, split) === FAILED) return 'failed';
    for (let next = receiveMessageOnPort(this.#port); next; next = receiveMessageOnPort(this.#port))
      this.#outputs.set(...(next.message as [number, TaskOutput]));
    const output = this.#outputs.get(split);
    this.#outputs.delete(split);
    return output ?? 'failed';
  }

  withdraw(): void {
    const { states } = this.message;
    for (let split = 0; split < states.length; split++) Atomics.compareExchange(states, split, FREE, OWNED);
    this.#port.close();
  }
}

/** One split, as the driver gives it to a helper. */
export interface StolenSplit {
  task: Task;
  state: Int32Array;
  /** Tells the owner how the helper has ended. */
  report(outcome: TaskOutcome): void;
}

/** The driver's side. It hands out the splits from the last to the first, since the owner starts at the first. */
export class OpenOffer {
  /** The splits before this one have not been handed out. */
  #end: number;
  #bytes = 0;

  constructor(private readonly message: OfferMessage) {
    this.#end = message.tasks.length;
  }

  /** How many splits a helper could still take. The very first is left out, because the owner starts with it. */
  get available(): number {
    let first = this.#end;
    while (first > 0 && Atomics.load(this.message.states, first - 1) === FREE) first--;
    return Math.max(0, this.#end - first - (first === 0 ? 1 : 0));
  }

  /** There must be one `available`. */
  next(): StolenSplit {
    const split = --this.#end;
    const { tasks, states } = this.message;
    return {
      task: tasks[split],
      state: states.subarray(split, split + 1),
      report: (outcome) => this.#report(split, outcome),
    };
  }

  #report(split: number, outcome: TaskOutcome): void {
    const { states, results, maxBytes } = this.message;
    if (outcome.ok) results.postMessage([split, outcome.output]);
    // The next helpers would probably fail in the same way.
    this.#bytes += outcome.ok ? outcome.output.metrics.bytesWritten : Infinity;
    if (this.#bytes > maxBytes) this.#end = 0;
    Atomics.compareExchange(states, split, STOLEN, outcome.ok ? DELIVERED : FAILED);
    if (!outcome.ok) Atomics.compareExchange(states, split, FREE, FAILED);
    Atomics.notify(states, split);
  }
}
