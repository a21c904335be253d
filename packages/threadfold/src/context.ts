import { PROGRESS_EVENTS, showProgress } from '@threadfold/monitor';
import { BatchContext, type BatchSetup } from '@threadfold/rdd';
import { setUp } from './backends.ts';
import { type ContextEvents, EventHub } from './events.ts';
import { type ContextOptions, settingsOf } from './options.ts';

/**
 * The way in: it owns the workers, makes RDDs and runs their jobs.
 * @example
 * const mine = new Context({ workers: 2, memory: '1g' });
 * await mine.range(0, 100).sum(); // 4950
 * await mine.stop();
 */
export class Context extends BatchContext {
  readonly appName: string;
  readonly #events: EventHub;

  constructor(options: ContextOptions = {}) {
    const settings = settingsOf(options);
    const events = new EventHub();
    super({ ...setUp(settings), emit: events.emit } satisfies BatchSetup);
    this.#events = events;
    this.appName = settings.appName;
    if (settings.progress) for (const type of PROGRESS_EVENTS) events.on(type, showProgress());
  }

  /**
   * Calls the listener for each event of this type, until the function that it returns is called.
   * @example
   * const names = [];
   * const off = sc.on('stageEnd', ({ metrics }) => names.push(metrics.name));
   * await sc.range(0, 10).distinct().count();
   * off();
   * names.length; // 2
   */
  on<Type extends keyof ContextEvents>(type: Type, listener: (event: ContextEvents[Type]) => void): () => void {
    return this.#events.on(type, listener);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }
}
