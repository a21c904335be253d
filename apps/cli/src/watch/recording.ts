import { subscribe } from 'node:diagnostics_channel';
import { runInNewContext } from 'node:vm';
import { sharedOutput } from '@threadfold/monitor';
import { type Ending, LivePage, Recorder } from '@threadfold/ui';
import { shortPath } from '../failure.ts';
import { checkReportFile, writeReport } from './report-file.ts';
import type { WatchFlags } from './watch.ts';

const say = (text: string) => sharedOutput().writeLine(`threadfold: ${text}`);

/** What `--ui` and `--report` start. Both of its methods run as the process exits, so neither is asynchronous. */
export async function record({ ui, report = [], quiet }: WatchFlags, name: string) {
  const files = report.map(checkReportFile);
  const recorder = files.length > 0 ? new Recorder(name, performance.timeOrigin) : undefined;
  const page = ui ? await LivePage.start(name, performance.timeOrigin) : undefined;
  if (page) say(`watch this run at ${page.url}`);
  const add = (event: Parameters<Recorder['add']>[0]) => {
    recorder?.add(event);
    page?.add(event);
  };
  subscribe('threadfold', (event) => add(event as never));

  return {
    end(ending: Ending): void {
      add(ending);
      if (!recorder) return;
      for (const file of files) {
        try {
          writeReport(file, recorder.report());
          if (!quiet) say(`wrote ${shortPath(file)}`);
        } catch (error) {
          say(`Could not write the report ${shortPath(file)}: ${(error as Error).message}`);
          process.exitCode ||= 1;
        }
      }
    },
    stayUp(): void {
      if (page) sleepUntilInterrupted(() => say(`the page stays up at ${page.url} until Ctrl-C`));
    },
  };
}

/** Blocks this thread, so that nothing more of the job runs, however it ended. The exit code stays the job's. */
function sleepUntilInterrupted(announce: () => void): void {
  // Their listeners would wait for an event loop that never turns again.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.removeAllListeners(signal);
  const sleep = () => {
    announce();
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
  };
  try {
    runInNewContext('sleep()', { sleep }, { breakOnSigint: true });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_SCRIPT_EXECUTION_INTERRUPTED') throw error;
  }
}
