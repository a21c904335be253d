import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { Recorder } from '../recording/recorder.ts';

/** The page's server. It has a thread of its own, so it answers while the job's is busy, and after the job has ended. */
export class LivePage {
  private constructor(
    readonly url: string,
    private readonly thread: Worker,
  ) {}

  static async start(name: string, startTime: number): Promise<LivePage> {
    const options = { workerData: { name, startTime }, execArgv: [] };
    const thread = new Worker(new URL('./ui-thread.js', import.meta.url), options);
    const [url] = await once(thread, 'message');
    // Watching a job must neither break it nor keep it from ending.
    thread.on('error', (error) => process.emitWarning(`The web page has failed: ${error.stack}`, 'ThreadfoldWarning'));
    thread.unref();
    return new LivePage(url, thread);
  }

  add(event: Parameters<Recorder['add']>[0]): void {
    if (event.type !== 'taskProgress') this.thread.postMessage(event);
  }
}
