import { BatchContext } from '@threadfold/rdd';
import { setUp } from './backends.ts';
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

  constructor(options: ContextOptions = {}) {
    const settings = settingsOf(options);
    super(setUp(settings));
    this.appName = settings.appName;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }
}
