import { markedLiteral } from '../literals.ts';
import { type Constant, isPrimitiveConstant, type Scalar, scalar, Unsupported } from './values.ts';

const LONGEST_LITERAL = 64;
const MOST_LINES = 3000;
/** This also counts the lines that were rolled back, so it bounds the time that compiling takes. */
const MOST_WRITTEN = 40_000;
/** Each variable starts with its own type. One that might be undefined would make V8 box every number in it. */
const STARTS: Record<string, string> = { number: '0', boolean: 'false' };

/** Thrown when a loop has grown too long to be worth compiling. */
export class TooLong {}

/** The source text of a loop's body, as it is being written. Each variable is assigned once for each record or round. */
export class Code {
  /** Values that the text refers to, as `k0`, `k1` and so on. */
  readonly constants: unknown[] = [];
  /** Statements to run once, before the records of a batch. */
  readonly setup: string[] = [];
  /** Statements to run before each record. */
  readonly resets = new Set<string>();
  /** Statements to run whenever code that is not compiled may have run. */
  readonly invalidations: string[] = [];
  /** Arrays that have turned out to be needless, so that the statements which assign their items can be left out. */
  readonly unreadArrays = new Set<string>();
  readonly lines: string[] = [];
  /** The blocks that are open, outermost first. */
  readonly #blocks: object[] = [];
  #declared: string[] = [];
  /** The variables that some round of an inner loop resets. */
  readonly #reset = new Set<string>();
  #names = 0;
  #written = 0;

  /** The lines that are needed. */
  get body(): string[] {
    return this.lines.filter((line) => !this.unreadArrays.has(line.slice(0, Math.max(0, line.indexOf('[')))));
  }

  name(prefix: string): string {
    return `${prefix}${this.#names++}`;
  }

  write(line: string): void {
    if (this.lines.push(line) > MOST_LINES || line.length > 100 * MOST_LINES || ++this.#written > MOST_WRITTEN)
      throw new TooLong();
  }

  variable(type: Scalar['type']): string {
    const name = this.name('t');
    this.#declared.push(`${name} = ${STARTS[type] ?? 'undefined'}`);
    return name;
  }

  /** Computes an expression here. */
  now(type: Scalar['type'], expression: string, more?: Partial<Scalar>): Scalar {
    const name = this.variable(type);
    this.write(`${name} = ${expression};`);
    return scalar(type, name, more);
  }

  /** An expression that computes another at its first use, if there is one. It must not be able to throw. */
  later(expression: string): string {
    return `(${this.variable('any')} ??= ${expression})`;
  }

  /** Computes an expression once for each batch. */
  once(expression: string): string {
    const name = this.name('s');
    this.setup.push(`const ${name} = ${expression};`);
    return name;
  }

  reference(value: unknown): string {
    if (!this.constants.includes(value)) this.constants.push(value);
    return `k${this.constants.indexOf(value)}`;
  }

  /** An expression for a value that needs no building. */
  of(value: Constant | Scalar): string {
    if (value.kind === 'scalar') return value.code;
    const known: unknown = value.value;
    if (!isPrimitiveConstant(value)) return this.reference(known);
    if (typeof known === 'string' && known.length > LONGEST_LITERAL) return this.reference(known);
    return markedLiteral(known);
  }

  block<R>(head: string, body: () => R, tail = ''): R {
    this.write(`${head} {`);
    this.#blocks.push({});
    try {
      return body();
    } catch (error) {
      // The caller may keep this half-written block, taking its branch to be rare. Falling out of it, or going round a
      // loop that lacks the rest of its body, would skip the user's code.
      if (error instanceof Unsupported) this.lines.push('break compiled;');
      throw error;
    } finally {
      this.#blocks.pop();
      this.lines.push(`}${tail}`);
    }
  }

  /** Declares here the variables that `body` makes, so that they start afresh each time. */
  frame(body: () => void): void {
    const [outer, at] = [this.#declared, this.lines.push('') - 1];
    this.#declared = [];
    try {
      body();
    } finally {
      if (this.#declared.length > 0) this.lines[at] = `let ${this.#declared.join(', ')};`;
      this.#declared = outer;
    }
  }

  /** The same for a round of a loop in a lambda. Its variables are declared outside it, as a value may leave the loop. */
  round(body: () => void): void {
    const [from, at] = [this.#declared.length, this.lines.push('') - 1];
    try {
      body();
    } finally {
      const own = this.#declared.slice(from).filter((variable) => !this.#reset.has(variable));
      for (const variable of own) this.#reset.add(variable);
      this.lines[at] = `${own.join(', ')};`;
    }
  }

  /** Gives a function that takes back all that is written from now on. It may be called several times. */
  checkpoint(): () => void {
    const [lineCount, declared, variableCount] = [this.lines.length, this.#declared, this.#declared.length];
    return () => {
      this.lines.length = lineCount;
      declared.length = variableCount;
    };
  }

  /** Gives a function that tells, later on, whether the code up to here is sure to have run. */
  mark(): () => boolean {
    const block = this.#blocks.at(-1);
    return () => block === undefined || this.#blocks.includes(block);
  }
}
