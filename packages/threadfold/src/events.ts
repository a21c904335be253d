import { channel } from 'node:diagnostics_channel';
import type { JobEvents } from '@threadfold/rdd';
import type { StreamEvents } from '@threadfold/stream';

type Events = JobEvents & StreamEvents;

/** The events of a context by name, as `sc.on` delivers them. `time` is in milliseconds since 1970. */
export type ContextEvents = { [Type in keyof Events]: Events[Type] & { type: Type; time: number } };

type Listener = (event: never) => void;

/** Every context's events also go here, for tools that do not hold the context, such as the `threadfold` command. */
const everywhere = channel('threadfold');

export class EventHub {
  readonly #listeners = new Map<string, Set<Listener>>();

  on(type: string, listener: Listener): () => void {
    const listeners = this.#listeners.get(type) ?? new Set();
    this.#listeners.set(type, listeners.add(listener));
    return () => void listeners.delete(listener);
  }

  readonly emit = (type: string, details: object): void => {
    const listeners = this.#listeners.get(type);
    if (!listeners?.size && !everywhere.hasSubscribers) return;
    const event = { type, time: performance.timeOrigin + performance.now(), ...details };
    everywhere.publish(event);
    for (const listener of listeners ?? []) {
      try {
        listener(event as never);
      } catch (error) {
        // Watching a job must not break it.
        process.emitWarning(`A listener for ${type} threw: ${(error as Error)?.stack ?? error}`, 'ThreadfoldWarning');
      }
    }
  };
}
