// How the typed formats (Parquet, Arrow and Avro) give the values that JavaScript has no exact type for.
import { ThreadfoldError } from '@threadfold/codec';
import { parseJson } from '../json/parse.ts';
import { decimalText } from '../sink/decimals.ts';
import { Flaw } from '../source/bad-records.ts';
import type { ReadEnvironment, Settings } from '../source/types.ts';
import { isPrintedAs, losesDigits, tooManyDigits } from '../source/whole-numbers.ts';
import { textOf } from '../text/write.ts';
import type { Kind } from './kinds.ts';

const DECIMALS_ADVICE =
  "pass { decimals: 'string' } to read them exactly, 'bigint' for each value times 10^scale, or 'number' to round them";
const MIXED_DECIMALS_ADVICE =
  "other files have floats in it, so read this one on its own with { decimals: 'string' }, or pass { decimals: 'number' } to round";

const scaleOf = (kind: Kind) => (typeof kind === 'object' && 'scale' in kind ? kind.scale : undefined);

/** The rules for one column of one file. A `kind` is the type that a value has in the whole table, which may be wider. */
export class ValueRules {
  #decimalsAdvice = DECIMALS_ADVICE;

  constructor(
    protected readonly path: string,
    private readonly column: string,
    readonly settings: Settings,
    private readonly env: Pick<ReadEnvironment, 'warn'>,
  ) {}

  /** Whether the table gives its 64-bit integers as numbers. */
  givesNumbers(kind: Kind): boolean {
    return this.settings.int64 === 'number' || kind === 'number' || scaleOf(kind) !== undefined;
  }

  readonly exactNumber = (value: bigint): number => {
    if (!losesDigits(String(value))) return Number(value);
    const fix =
      this.settings.int64 === 'number'
        ? 'leave out the option int64 to get bigints'
        : 'other files have fractions in it, so read this one on its own';
    throw this.#error('BAD_RECORD', `${tooManyDigits(String(value))}; ${fix}`);
  };

  readonly noteRounding = (): void => {
    if (this.settings.decimals !== 'number')
      this.#warn('digits', `decimals have more digits than a number holds, and are rounded; ${this.#decimalsAdvice}`);
  };

  /** Undefined if the integers stay as they are: numbers if they have 32 bits, and otherwise BigInts. */
  forInteger(own: 'int32' | 'int64', kind: Kind): ((value: unknown) => unknown) | undefined {
    if (scaleOf(kind) !== undefined) {
      const convert = this.forDecimal(0, kind);
      return (value) => convert(BigInt(value as number));
    }
    if (this.givesNumbers(kind)) return own === 'int64' ? (value) => this.exactNumber(value as bigint) : undefined;
    return own === 'int32' && kind === 'int64' ? (value) => BigInt(value as number) : undefined;
  }

  forDecimal(scale: number, kind: Kind): (unscaled: bigint) => unknown {
    if (kind === 'number') this.#decimalsAdvice = MIXED_DECIMALS_ADVICE;
    // Where other files hold floats, decimals are numbers whatever the option, and only 'number' allows rounding.
    const form = kind === 'number' && this.settings.decimals !== 'number' ? undefined : this.settings.decimals;
    const places = Math.max(scaleOf(kind) ?? 0, scale);
    const factor = 10n ** BigInt(places - scale);
    return (unscaled) => this.#decimal(unscaled * factor, places, form);
  }

  objectOf(entries: unknown[][]): object {
    if (this.settings.isLossless) return new Map(entries as [unknown, unknown][]);
    const object = Object.fromEntries(
      entries.map(([key, value]) => [key instanceof Uint8Array ? String(key) : textOf(key), value]),
    );
    if (Object.keys(object).length < entries.length)
      this.#warn('keys', 'a map has keys that are equal as text, of which the last is kept');
    return object;
  }

  #decimal(unscaled: bigint, scale: number, form: Settings['decimals']): unknown {
    if (form === 'bigint') return unscaled;
    const text = decimalText(unscaled, scale);
    if (form === 'string') return text;
    const number = Number(text);
    if (form === 'number' || text.length <= 15) return number;
    if (losesDigits(text)) throw this.#error('AMBIGUOUS_DATA', `${tooManyDigits(text)}; ${this.#decimalsAdvice}`);
    if (/\.\d*[1-9]/.test(text) && !isPrintedAs(number, text)) this.noteRounding();
    return number;
  }

  parsed(text: string): unknown {
    const value = parseJson(text, { bigIntegers: this.settings.bigIntegers, maxDepth: Infinity });
    if (value instanceof Flaw)
      throw this.#error(value.code === 'BAD_RECORD' ? 'CORRUPT_FILE' : value.code, value.reason);
    return value;
  }

  #error(code: string, reason: string): ThreadfoldError {
    return new ThreadfoldError(code, `${this.path}, column ${JSON.stringify(this.column)}: ${reason}.`);
  }

  #warn(topic: string, reason: string): void {
    this.env.warn(`${topic} ${this.column} ${this.settings.source}`, this.#error('', reason).message);
  }
}

/** Cuts the time to milliseconds, downwards. */
export const dateOf = (ticks: bigint, perMillisecond: bigint) =>
  new Date(Number(ticks / perMillisecond - (ticks % perMillisecond < 0n ? 1n : 0n)));

/** From an integer, or from its bytes with the highest first. */
export function integerOf(raw: unknown): bigint {
  if (!(raw instanceof Uint8Array)) return BigInt(raw as number);
  return BigInt.asIntN(
    8 * raw.length,
    BigInt(`0x0${Buffer.from(raw.buffer, raw.byteOffset, raw.length).toString('hex')}`),
  );
}
