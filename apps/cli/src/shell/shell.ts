import { inspect } from 'node:util';
import { Script } from 'node:vm';
import { sharedOutput } from '@threadfold/monitor';
import type { Context } from 'threadfold';
import { exitOnSignals } from '../exit.ts';
import { describeFailure, UsageError } from '../failure.ts';
import { ownPackage } from '../installation.ts';
import { loadLibrary } from '../library.ts';
import { complete } from './completion.ts';
import { Evaluator } from './evaluator.ts';
import { Lines } from './lines.ts';
import { UnfinishedInput } from './translate.ts';

const PROMPT = '> ';
const MORE = '... ';
const HELP = `sc is a Context, and aggregators and all other exports are in scope.
Type TypeScript or JavaScript; await, import and require all work.
  await sc.range(0, 100).filter((n) => n % 2 === 0).sum()
Tab completes, Up and Down recall, _ is the last result, Ctrl-C interrupts, and .exit or Ctrl-D leaves.`;

export async function runShell(entryUrl: string): Promise<void> {
  exitOnSignals();
  const library = await loadLibrary();
  const [context, evaluator] = [new library.Context(), new Evaluator(entryUrl)];
  for (const [name, value] of Object.entries(library)) evaluator.provide(name, value);
  await new Shell(context, evaluator).run();
  await context.stop();
  // A timer that some input left behind must not keep the shell open, but a pipe must get all its output.
  process.stdout.write('', () => process.stderr.write('', () => process.exit()));
}

class Shell {
  readonly #lines = new Lines((line: string) =>
    complete(line, this.evaluator.variables, Object.getPrototypeOf(this.context.emptyRDD())),
  );
  /** The start of an input that needs more lines, and the error if none come. */
  #unfinished: { source: string; error: Error } | undefined;

  constructor(
    private readonly context: Context,
    private readonly evaluator: Evaluator,
  ) {
    evaluator.provide('sc', context);
    process.on('uncaughtException', (error) => this.#report(error, 'Uncaught: '));
    process.stdout.on('error', (error: NodeJS.ErrnoException) => {
      // EPIPE means that a reader such as `head` has had enough.
      if (error.code !== 'EPIPE') this.#report(error);
      process.exit();
    });
  }

  async run(): Promise<void> {
    const lines = this.#lines;
    if (lines.isTerminal) {
      const greeting = `threadfold ${ownPackage().version}. sc is ready; .help tells more.`;
      lines.screen.write(`${greeting}\n`);
    }
    for (;;) {
      lines.onInterrupt = () => this.#startAfresh();
      const line = await lines.next(this.#unfinished ? MORE : PROMPT);
      if (line === undefined && lines.isTerminal) lines.screen.write('\n');
      if (line === undefined || line.trim() === '.exit') break;
      if (line.trim() === '.help') console.log(HELP);
      else if (this.#unfinished) await this.#evaluate(`${this.#unfinished.source}\n${line}`);
      else if (line.trim()) await this.#evaluate(line);
      // The prompt would overwrite a line that has no end.
      if (lines.isTerminal && !this.#unfinished && sharedOutput().column > 0) lines.screen.write('\n');
    }
    if (this.#unfinished) this.#report(this.#unfinished.error);
  }

  async #evaluate(source: string): Promise<void> {
    this.#unfinished = undefined;
    try {
      const [value] = await this.#untilInterrupted(this.evaluator.prepare(source));
      if (value === undefined) return;
      this.evaluator.provide('_', value);
      console.log('%s', inspect(value, { depth: 4, colors: process.stdout.isTTY && process.stdout.hasColors() }));
    } catch (error) {
      if (error instanceof UnfinishedInput) this.#unfinished = { source, error };
      else this.#report(error);
    }
  }

  async #untilInterrupted<T>(start: () => Promise<T>): Promise<T> {
    const lines = this.#lines;
    let stuck = () => {};
    let cancelling: Promise<void> | undefined;
    try {
      return await new Promise<T>((resolve, reject) => {
        stuck = () => setImmediate(reject, new UsageError('That waits for a promise that nothing will ever settle.'));
        process.once('beforeExit', stuck);
        lines.onInterrupt = () => {
          lines.discard();
          reject(new UsageError('Interrupted.'));
          cancelling ??= this.context.cancelAllJobs();
        };
        (lines.isTerminal ? breakably(start) : start()).then(resolve, reject);
      });
    } finally {
      await cancelling;
      process.off('beforeExit', stuck);
    }
  }

  #startAfresh(): void {
    const hadAny = this.#lines.discard() || this.#unfinished;
    this.#unfinished = undefined;
    this.#lines.screen.write(hadAny ? '' : '\nTo leave, press Ctrl-D or type .exit\n');
    this.#lines.prompt(PROMPT);
  }

  #report(error: unknown, prefix = ''): void {
    sharedOutput().writeLine(prefix + describeFailure(error));
    if (!this.#lines.isTerminal) process.exitCode = 1;
  }
}

/** Lets Ctrl-C end a loop that never yields. In raw mode it would be a key like any other, and never be read. */
function breakably<T>(start: () => T): T {
  const { isRaw } = process.stdin;
  process.stdin.setRawMode(false);
  try {
    return new Script('start()').runInNewContext({ start }, { breakOnSigint: true });
  } catch (error) {
    const isInterrupt = (error as NodeJS.ErrnoException).code === 'ERR_SCRIPT_EXECUTION_INTERRUPTED';
    throw isInterrupt ? new UsageError('Interrupted.') : error;
  } finally {
    process.stdin.setRawMode(isRaw);
  }
}
