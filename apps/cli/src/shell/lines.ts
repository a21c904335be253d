import { type Completer, createInterface, type Interface } from 'node:readline';
import { setImmediate } from 'node:timers/promises';
import { COMMANDS } from './completion.ts';
import { addToHistory, HISTORY_SIZE, readHistory } from './history.ts';

/** A line that can only be the rest of the one before. */
const CONTINUATION = /^\s*(\??\.[A-Za-z_$]|(else|catch|finally)\b|[?:]\s|&&|\|\|)/;

/** The lines of stdin. Those that are piped or pasted wait their turn, however long the input before them takes. */
export class Lines {
  readonly isTerminal = Boolean(process.stdin.isTTY);
  /** Called on Ctrl-C at a terminal. */
  onInterrupt = () => {};
  /** With stdout redirected, prompts still belong on the screen. */
  readonly screen = process.stdout.isTTY ? process.stdout : process.stderr;
  readonly #reader: Interface;
  readonly #waiting: string[] = [];
  #closed = false;
  #wake = () => {};

  constructor(completer: Completer) {
    const editing = {
      output: this.screen,
      completer,
      history: this.isTerminal ? readHistory() : [],
      historySize: HISTORY_SIZE,
    };
    this.#reader = createInterface({ input: process.stdin, crlfDelay: Infinity, ...(this.isTerminal && editing) });
    this.#reader
      .on('line', (line) => {
        if (this.isTerminal) addToHistory(line);
        this.#waiting.push(line);
        this.#wake();
      })
      .on('close', () => {
        this.#closed = true;
        this.#wake();
      })
      .on('SIGINT', () => this.onInterrupt());
  }

  /** The next line, with those already there that continue it. Undefined at the end of the input. */
  async next(prompt: string): Promise<string | undefined> {
    if (this.#waiting.length === 0) this.prompt(prompt);
    while (this.#waiting.length === 0 && !this.#closed) await new Promise<void>((resolve) => (this.#wake = resolve));
    await setImmediate();
    let length = 1;
    for (const [n, line] of this.#waiting.entries()) {
      if (n === 0 || /^\s*(\/\/.*)?$/.test(line)) continue;
      if (!CONTINUATION.test(line) || COMMANDS.includes(line.trim())) break;
      length = n + 1;
    }
    return this.#waiting.length > 0 ? this.#waiting.splice(0, length).join('\n') : undefined;
  }

  prompt(prompt: string): void {
    if (!this.isTerminal || this.#closed) return;
    this.#reader.setPrompt(prompt);
    this.#reader.prompt(true);
  }

  /** Drops all that has been typed but not yet run, and tells whether there was any. */
  discard(): boolean {
    const hadAny = this.#waiting.splice(0).length > 0 || this.#reader.line !== '';
    if (this.#reader.line !== '') {
      this.#reader.write(null, { ctrl: true, name: 'e' });
      this.#reader.write(null, { ctrl: true, name: 'u' });
    }
    return hadAny;
  }
}
