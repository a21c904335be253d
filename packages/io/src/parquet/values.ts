import { ThreadfoldError } from '@threadfold/codec';
import type { ParquetParsers, SchemaElement } from 'hyparquet';
import { DEFAULT_PARSERS } from 'hyparquet/src/convert.js';
import { decodeVariantColumn } from 'hyparquet/src/variant.js';
import { parseJson } from '../json/parse.ts';
import { decimalText } from '../sink/decimals.ts';
import { Flaw } from '../source/bad-records.ts';
import type { ReadEnvironment, Settings } from '../source/types.ts';
import { isPrintedAs, losesDigits, tooManyDigits } from '../source/whole-numbers.ts';
import type { Kind, StoredAs } from '../table/kinds.ts';
import { textOf } from '../text/write.ts';
import { decimalOf, fieldFinder, isMarked, kindOf, type Stored, timestampUnitOf } from './stored-types.ts';

type Convert = (value: unknown) => unknown;

const DECIMALS_ADVICE =
  "pass { decimals: 'string' } to read them exactly, 'bigint' for each value times 10^scale, or 'number' to round them";
const MIXED_DECIMALS_ADVICE =
  "other files have floats in it, so read this one on its own with { decimals: 'string' }, or pass { decimals: 'number' } to round";

const utf8 = new TextDecoder('utf-8', { ignoreBOM: true });
const dateOf = (ticks: bigint, perMillisecond: bigint) =>
  new Date(Number(ticks / perMillisecond - (ticks % perMillisecond < 0n ? 1n : 0n)));

/** hyparquet's own drop a string's leading U+FEFF, and round times before 1970 upwards. */
export const parsers: ParquetParsers = {
  ...DEFAULT_PARSERS,
  stringFromBytes: (bytes) => bytes && utf8.decode(bytes),
  timestampFromMicroseconds: (micros) => dateOf(micros, 1000n),
  timestampFromNanoseconds: (nanos) => dateOf(nanos, 1_000_000n),
};

/** Rows with equal values share one dictionary entry, and a reducer that mutated it would change them all. */
function ownValue(value: unknown, onBigInt: (value: bigint) => unknown): unknown {
  if (typeof value === 'bigint') return onBigInt(value);
  if (typeof value !== 'object' || value === null) return value ?? null;
  if (value instanceof Date) return new Date(value);
  if (value instanceof Uint8Array) return new Uint8Array(value);
  if (Array.isArray(value)) return Array.from(value, (item) => ownValue(item, onBigInt));
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, ownValue(item, onBigInt)]));
}

/** Turns what hyparquet gives for one column, under the bare schema, into the values of records. */
export class ColumnValues {
  #decimalsAdvice = DECIMALS_ADVICE;

  constructor(
    private readonly path: string,
    private readonly column: string,
    private readonly settings: Settings,
    private readonly env: Pick<ReadEnvironment, 'warn'>,
  ) {}

  /** `kind` is the type that the column has in the whole table. */
  converter(stored: Stored, kind: Kind): Convert {
    const convert = this.#forPresent(stored, kind);
    return (value) => (value === null || value === undefined ? null : convert(value));
  }

  /** Whether the table gives its 64-bit integers as numbers. */
  givesNumbers(kind: Kind): boolean {
    return this.settings.int64 === 'number' || kind === 'number' || (typeof kind === 'object' && 'scale' in kind);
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

  #forPresent(stored: Stored, kind: Kind): Convert {
    const { item, key, value, fields, storedAs } = (typeof kind === 'object' ? kind : {}) as {
      item?: Kind;
      value?: Kind;
      key?: Kind;
      fields?: Map<string, Kind>;
      storedAs?: StoredAs;
    };
    const at = (group: unknown, name: string) => (group as Record<string, unknown>)[name];
    switch (stored.type) {
      case 'leaf':
        return this.#forLeaf(stored.element, kind);
      case 'variant':
        return this.#forOthers(undefined);
      case 'list': {
        const [convert, { within }] = [this.converter(stored.item, item), stored];
        return (list) => ((within === undefined ? list : at(list, within)) as unknown[]).map(convert);
      }
      case 'map': {
        const [keyOf, valueFor] = [this.converter(stored.key[1], key), this.converter(stored.value[1], value)];
        return (map) =>
          this.#objectOf(
            (at(map, stored.within) as unknown[]).map((entry) => [
              keyOf(at(entry, stored.key[0])),
              valueFor(at(entry, stored.value[0])),
            ]),
          );
      }
      case 'struct': {
        if (kind === 'variant') return this.#forUnmarkedVariant();
        if (storedAs) {
          const find = fieldFinder(stored.elements, this.path);
          const readers = [...storedAs].map(([name, each]) => {
            const [own, field] = stored.fields[find(each)] ?? [];
            return { name, own, convert: field && this.converter(field, fields?.get(name)) };
          });
          return (struct) =>
            Object.fromEntries(readers.map(({ name, own, convert }) => [name, convert?.(at(struct, own)) ?? null]));
        }
        const own = new Map(stored.fields.map(([name, field]) => [name, this.converter(field, fields?.get(name))]));
        const names = [...new Set([...(fields?.keys() ?? []), ...own.keys()])];
        return (struct) => Object.fromEntries(names.map((name) => [name, own.get(name)?.(at(struct, name)) ?? null]));
      }
    }
  }

  /** Spark 4.0 stores a variant as a plain struct of two binary fields. */
  #forUnmarkedVariant(): Convert {
    const convert = this.#forOthers(undefined);
    return (struct) => convert(decodeVariantColumn(struct, parsers));
  }

  #objectOf(entries: unknown[][]): object {
    if (this.settings.isLossless) return new Map(entries as [unknown, unknown][]);
    const object = Object.fromEntries(
      entries.map(([key, value]) => [key instanceof Uint8Array ? String(key) : textOf(key), value]),
    );
    if (Object.keys(object).length < entries.length)
      this.#warn('keys', 'a map has keys that are equal as text, of which the last is kept');
    return object;
  }

  #forLeaf(element: SchemaElement, kind: Kind): Convert {
    if (isMarked(element, 'JSON')) return (bytes) => this.#parsed(utf8.decode(bytes as Uint8Array));
    const unit = this.settings.isLossless && timestampUnitOf(element);
    if (unit) return (ticks) => microsecondsOf(ticks as bigint, unit);
    const own = kindOf({ type: 'leaf', element });
    const isInteger = own === 'int32' || own === 'int64';
    const scale = decimalOf(element)?.scale;
    const shared = typeof kind === 'object' && 'scale' in kind ? kind.scale : undefined;
    if (scale !== undefined || (isInteger && shared !== undefined)) {
      if (kind === 'number') this.#decimalsAdvice = MIXED_DECIMALS_ADVICE;
      // Where other files hold floats, decimals are numbers whatever the option, and only 'number' allows rounding.
      const form = kind === 'number' && this.settings.decimals !== 'number' ? undefined : this.settings.decimals;
      const places = Math.max(shared ?? 0, scale ?? 0);
      const factor = 10n ** BigInt(places - (scale ?? 0));
      return (raw) => this.#decimal(unscaledOf(raw) * factor, places, form);
    }
    return own === 'int32' && kind === 'int64' && !this.givesNumbers(kind)
      ? (value) => BigInt(value as number)
      : this.#forOthers(kind);
  }

  #forOthers(kind: Kind): Convert {
    const onBigInt = this.givesNumbers(kind) ? this.exactNumber : (value: bigint) => value;
    return (value) => ownValue(value, onBigInt);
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

  #parsed(text: string): unknown {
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

const JULIAN_DAY_OF_1970 = 2_440_588n;

function microsecondsOf(ticks: bigint, unit: 'MILLIS' | 'MICROS' | 'NANOS' | 'INT96'): bigint {
  // An INT96 has a Julian day in its high 32 bits, and the nanoseconds of that day in the others.
  if (unit === 'INT96')
    return ((ticks >> 64n) - JULIAN_DAY_OF_1970) * 86_400_000_000n + BigInt.asUintN(64, ticks) / 1000n;
  if (unit === 'NANOS') return ticks / 1000n - (ticks % 1000n < 0n ? 1n : 0n);
  return unit === 'MILLIS' ? ticks * 1000n : ticks;
}

/** From an integer, or from its bytes with the highest first. */
function unscaledOf(raw: unknown): bigint {
  if (!(raw instanceof Uint8Array)) return BigInt(raw as number);
  return BigInt.asIntN(
    8 * raw.length,
    BigInt(`0x0${Buffer.from(raw.buffer, raw.byteOffset, raw.length).toString('hex')}`),
  );
}
