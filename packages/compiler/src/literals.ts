// Lets the rounds of an iterative job share one compiled loop, although the values that their lambdas capture differ.
//
// The compiler writes captured primitives as literals, because V8 makes faster code for `x % 7` than for `x % n`. It marks
// each one, so that two loops can be seen to differ only in their literals. Those that do differ then become parameters.
import { Lru } from '@threadfold/codec';

/** No generated code has these control characters otherwise, since `JSON.stringify` escapes them in users' text. */
const [OPEN, CLOSE] = ['\u0001', '\u0002'];
const MARKED_LITERAL = new RegExp(`${OPEN}([^${CLOSE}]*)${CLOSE}`, 'g');

/** Source text for a primitive. It is only valid once it has been through `LoopCache.obtain`. */
export function markedLiteral(value: unknown): string {
  if (typeof value === 'string') return `${OPEN}${JSON.stringify(value)}${CLOSE}`;
  if (typeof value === 'number') return `${OPEN}${Object.is(value, -0) ? '-0' : value}${CLOSE}`;
  return typeof value === 'bigint' ? `(${value}n)` : `(${value})`;
}

type LiteralType = 'string' | 'integer' | 'number';

function parse(literal: string): { value: string | number; type: LiteralType } {
  if (literal.startsWith('"')) return { value: JSON.parse(literal), type: 'string' };
  const value = Number(literal);
  return { value, type: Object.is(value | 0, value) ? 'integer' : 'number' };
}

/** The conversions tell V8 the type, so that it keeps a number unboxed. */
const READS: Record<LiteralType, (n: number) => string> = {
  string: (n) => `literals[${n}]`,
  integer: (n) => `literals[${n}] | 0`,
  number: (n) => `+literals[${n}]`,
};

interface Entry<Fn> {
  fn: Fn;
  /** For each literal, its text if that is in the code, or else the type of the parameter that replaces it. */
  forms: ({ text: string } | { type: LiteralType })[];
}

export class LoopCache<Fn> {
  readonly #entries = new Lru<string, { latest?: Entry<Fn> }>(256);

  /**
   * `sourceWith` gives the marked source, and puts `declarations` at the start of its function. The function has to be
   * called with the returned values in a variable named `literals`.
   */
  obtain(
    identity: string,
    sourceWith: (declarations: string) => string,
    compile: (source: string) => Fn,
  ): { fn: Fn; literals: unknown[] } {
    const texts: string[] = [];
    const template = sourceWith('').replace(MARKED_LITERAL, (_, text: string) => {
      texts.push(text);
      return text.startsWith('"') ? '"' : '#';
    });
    const parsed = texts.map(parse);
    const slot = this.#entries.obtain(identity + template, () => ({}));
    const forms = texts.map((text, n): Entry<Fn>['forms'][number] => {
      const [{ type }, earlier] = [parsed[n], slot.latest?.forms[n]];
      // A fraction gains nothing from being a literal, and is what iterative jobs change most.
      if (!earlier) return type === 'number' ? { type } : { text };
      if ('text' in earlier) return earlier.text === text ? earlier : { type };
      return earlier.type === 'integer' && type === 'number' ? { type } : earlier;
    });
    if (!slot.latest || forms.some((form, n) => form !== slot.latest?.forms[n])) {
      const declarations = forms.map((form, n) => ('type' in form ? `const p${n} = ${READS[form.type](n)};` : ''));
      let n = -1;
      const textOf = (_: string, text: string) => ('type' in forms[++n] ? `p${n}` : `(${text})`);
      slot.latest = { forms, fn: compile(sourceWith(declarations.join('')).replace(MARKED_LITERAL, textOf)) };
    }
    return { fn: slot.latest.fn, literals: parsed.map(({ value }) => value) };
  }
}
