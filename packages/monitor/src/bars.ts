import { sharedOutput } from './output.ts';
import type { Row } from './rows.ts';

const MOST_BARS = 10;
/** Down a line in the same column, scrolling if this is the last. */
const DOWN = '\x1bD';
const [SAVE_CURSOR, RESTORE_CURSOR] = ['\x1b7', '\x1b8'];
const [NO_WRAP, WRAP] = ['\x1b[?7l', '\x1b[?7h'];
const [ERASE_TO_RIGHT, ERASE_BELOW] = ['\x1b[K', '\x1b[J'];
const [CYAN, DIM, PLAIN] = ['\x1b[36m', '\x1b[2m', '\x1b[0m'];

/**
 * Bars on a terminal. They hang below the cursor, which stays where the job's output left it, even in the middle of a
 * line, and they go before the job writes again. The terminal is never left in a mode that would need undoing.
 */
export class Bars {
  readonly #output = sharedOutput();
  #visible = false;

  constructor() {
    this.#output.beforeWrite = () => this.hide();
  }

  show(rows: Row[]): void {
    const width = process.stderr.columns || 80;
    const room = Math.max(1, Math.min(MOST_BARS, (process.stderr.rows || 24) - 2));
    const { column } = this.#output;
    // Any move would make the terminal forget that the job's next character starts a new line.
    if (column > 0 && column % width === 0) return;
    const wanted = rows.length > room ? rows.filter((row) => !row.finished) : rows;
    const colour = !process.env.NO_COLOR && process.stderr.hasColors();
    if (wanted.length === 0) this.hide();
    else this.#draw(linesOf(wanted.slice(0, room), width - 1, colour));
  }

  hide(): void {
    if (!this.#visible) return;
    this.#draw(['']);
    this.#visible = false;
  }

  #draw(lines: string[]): void {
    const makeRoom = `${DOWN.repeat(lines.length)}\x1b[${lines.length}A`;
    const text = lines.map((line) => `${DOWN}\r${line}${ERASE_TO_RIGHT}`).join('');
    this.#output.write(makeRoom + SAVE_CURSOR + NO_WRAP + text + ERASE_BELOW + WRAP + RESTORE_CURSOR);
    this.#visible = true;
  }
}

function linesOf(rows: Row[], width: number, colour: boolean): string[] {
  const paint = (style: string, text: string) => (colour ? style + text + PLAIN : text);
  const nameWidth = Math.min(Math.max(...rows.map(({ name }) => name.length)), Math.floor(width * 0.4));
  const barWidth = Math.min(30, Math.floor(width / 7));
  return rows.map(({ name, finished, share, facts }) => {
    const filled = Math.floor((share ?? 0) * barWidth);
    const bar =
      share === undefined
        ? ''
        : `${paint(finished ? DIM : CYAN, '█'.repeat(filled))}${paint(DIM, '░'.repeat(barWidth - filled))}  `;
    const room = width - nameWidth - 2 - (bar ? barWidth + 2 : 0);
    const fitting = facts.filter((_, n) => facts.slice(0, n + 1).join(', ').length <= room);
    return `${fit(name, nameWidth)}  ${bar}${fitting.join(', ')}`;
  });
}

/** Both ends of a name matter: the operator and the line. */
function fit(name: string, width: number): string {
  if (name.length <= width) return name.padEnd(width);
  const head = Math.floor(width / 2);
  return `${name.slice(0, head)}…${name.slice(name.length - (width - head - 1))}`;
}
