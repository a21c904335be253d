import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type * as threadfold from 'threadfold';
import { installedRoot, OWN_ROOT } from '../installation.ts';

/** The shell's `sc`. */
export class ShellContext {
  sc: threadfold.Context;
  #jobs = 0;

  private constructor(readonly library: typeof threadfold) {
    this.sc = this.#create();
  }

  /** From the same copy of threadfold that an import typed in this folder would give. */
  static async open(): Promise<ShellContext> {
    const root = installedRoot(resolve('package.json')) ?? OWN_ROOT;
    const entry = createRequire(join(root, 'package.json')).resolve('threadfold');
    return new ShellContext(await import(pathToFileURL(entry).href));
  }

  /** Only stopping a context cancels jobs that were given no signal, so it is replaced. Tells whether it was. */
  async cancelJobs(): Promise<boolean> {
    if (this.#jobs === 0) return false;
    await this.sc.stop();
    this.sc = this.#create();
    return true;
  }

  #create(): threadfold.Context {
    const sc = new this.library.Context();
    sc.on('jobStart', () => this.#jobs++);
    sc.on('jobEnd', () => this.#jobs--);
    return sc;
  }
}
