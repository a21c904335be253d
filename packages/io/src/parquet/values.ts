import type { ParquetParsers, SchemaElement } from 'hyparquet';
import { DEFAULT_PARSERS } from 'hyparquet/src/convert.js';
import { decodeVariantColumn } from 'hyparquet/src/variant.js';
import { type Kind, partsOfKind } from '../table/kinds.ts';
import { dateOf, integerOf, ValueRules } from '../table/value-rules.ts';
import { decimalOf, fieldFinder, isMarked, kindOf, type Stored, timestampUnitOf } from './stored-types.ts';

type Convert = (value: unknown) => unknown;

const utf8 = new TextDecoder('utf-8', { ignoreBOM: true });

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
export class ColumnValues extends ValueRules {
  /** `kind` is the type that the column has in the whole table. */
  converter(stored: Stored, kind: Kind): Convert {
    const convert = this.#forPresent(stored, kind);
    return (value) => (value === null || value === undefined ? null : convert(value));
  }

  #forPresent(stored: Stored, kind: Kind): Convert {
    const { item, key, value, fields, storedAs } = partsOfKind(kind);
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
          this.objectOf(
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

  #forLeaf(element: SchemaElement, kind: Kind): Convert {
    if (isMarked(element, 'JSON')) return (bytes) => this.parsed(utf8.decode(bytes as Uint8Array));
    const unit = this.settings.isLossless && timestampUnitOf(element);
    if (unit) return (ticks) => microsecondsOf(ticks as bigint, unit);
    const own = kindOf({ type: 'leaf', element });
    const scale = decimalOf(element)?.scale;
    if (scale === undefined)
      return ((own === 'int32' || own === 'int64') && this.forInteger(own, kind)) || this.#forOthers(kind);
    const convert = this.forDecimal(scale, kind);
    return (raw) => convert(integerOf(raw));
  }

  #forOthers(kind: Kind): Convert {
    const onBigInt = this.givesNumbers(kind) ? this.exactNumber : (value: bigint) => value;
    return (value) => ownValue(value, onBigInt);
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
