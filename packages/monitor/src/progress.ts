import { Activity } from './activity.ts';
import { Bars } from './bars.ts';
import type { MonitoredEvent } from './events.ts';
import { PlainLines } from './plain-lines.ts';
import { rowsOf } from './rows.ts';

const SILENT_MS = 1000;
const FRAME_MS = 100;

export const PROGRESS_EVENTS = [
  'jobStart',
  'jobEnd',
  'stageStart',
  'stageEnd',
  'taskProgress',
  'taskEnd',
  'streamStart',
  'streamProgress',
  'streamEnd',
] as const;

/** Shows work on stderr once it has lasted a second. Jobs that follow each other at once count as one piece of work. */
class Progress {
  readonly #activity = new Activity();
  readonly #display = process.stderr.isTTY && process.env.TERM !== 'dumb' ? new Bars() : new PlainLines();
  #frames: NodeJS.Timeout | undefined;
  #busySince = 0;

  constructor() {
    process.on('exit', () => this.#display.hide());
  }

  readonly listener = (event: MonitoredEvent): void => {
    this.#activity.apply(event);
    if (this.#activity.idle) this.#display.hide();
    else if (!this.#frames) {
      this.#busySince = performance.now();
      this.#frames = setInterval(() => this.#frame(), FRAME_MS).unref();
    }
  };

  #frame(): void {
    if (this.#activity.idle) {
      clearInterval(this.#frames);
      this.#frames = undefined;
    } else if (performance.now() - this.#busySince >= SILENT_MS) this.#display.show(rowsOf(this.#activity));
  }
}

let progress: Progress | undefined;

/** Gives the listener for `PROGRESS_EVENTS`. All contexts share one display, as they share stderr. */
export function showProgress(): (event: MonitoredEvent) => void {
  progress ??= new Progress();
  return progress.listener;
}
