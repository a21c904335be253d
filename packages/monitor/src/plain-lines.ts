import { sharedOutput } from './output.ts';
import type { Row } from './rows.ts';

const FIRST_PAUSE_MS = 5000;
const LONGEST_PAUSE_MS = 60_000;
const MOST_LINES = 5;

/** Progress for a log: a line per running stage, ever more rarely. */
export class PlainLines {
  readonly #output = sharedOutput();
  #due = 0;
  #pause = FIRST_PAUSE_MS;

  show(rows: Row[]): void {
    const running = rows.filter((row) => !row.finished).slice(0, MOST_LINES);
    const jobIsMidLine = this.#output.column > 0;
    if (performance.now() < this.#due || running.length === 0 || jobIsMidLine) return;
    for (const { name, facts } of running) this.#output.writeLine(`threadfold: ${name}: ${facts.join(', ')}`);
    this.#due = performance.now() + this.#pause;
    this.#pause = Math.min(2 * this.#pause, LONGEST_PAUSE_MS);
  }

  /** What a log has taken stays there. */
  hide(): void {}
}
