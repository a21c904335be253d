import { isAscii } from 'node:buffer';
import {
  type Column,
  type ListColumn,
  type ObjectShape,
  type PartsColumn,
  structOf,
  type TextColumn,
  tupleOf,
} from '../columns/column.ts';
import { Dictionary } from '../columns/dictionary.ts';
import { SHORTEST_VIEW } from '../columns/text.ts';
import type { VectorClass } from '../columns/typed-arrays.ts';
import type { ClassDirectory } from '../kinds.ts';
import type { ByteReader } from './bytes.ts';
import { ColumnType } from './column-types.ts';
import { DictionaryReader } from './running-dictionaries.ts';
import { unpackValues } from './wire-reader.ts';

const NO_BYTES = Buffer.alloc(0);

export class ColumnReader {
  constructor(
    private readonly input: ByteReader,
    private readonly classes: ClassDirectory,
    private readonly detaches: boolean,
    private readonly dictionaries = new DictionaryReader(),
  ) {}

  /** Numbers and characters come as views on the block's own bytes. */
  column(length: number): Column {
    const { input } = this;
    const type = input.byte();
    switch (type) {
      case ColumnType.int32:
        return input.numbers(Int32Array, length);
      case ColumnType.float64:
        return input.numbers(Float64Array, length);
      case ColumnType.float32:
        return new Float64Array(input.numbers(Float32Array, length));
      case ColumnType.typedArrays:
        return {
          type: 'typedArrays',
          arrayClass: input.text() as VectorClass,
          inner: this.column(length) as ListColumn,
        };
      case ColumnType.bigint:
        return input.numbers(BigInt64Array, length);
      case ColumnType.date:
        return { type: 'date', times: input.numbers(Float64Array, length) };
      case ColumnType.boolean:
        return { type: 'boolean', flags: this.#flags() };
      case ColumnType.nullable:
        return { type: 'nullable', marks: this.#flags(), inner: this.column(length) };
      case ColumnType.variants:
        return {
          type: 'variants',
          tags: this.#flags(),
          shapes: this.#shapes(),
          inner: this.column(length) as PartsColumn,
        };
      case ColumnType.string:
        return this.#strings(length);
      case ColumnType.text:
        return this.#text(this.#bounds(length), input.bytes());
      case ColumnType.coded:
        return this.#coded(length);
      case ColumnType.continued:
        return this.#continued(length);
      case ColumnType.tuple:
        return tupleOf(Array.from({ length: input.byte() }, () => this.column(length)));
      case ColumnType.list:
        return { type: 'list', bounds: this.#bounds(length), items: this.column(input.count()) };
      case ColumnType.struct:
      case ColumnType.wideStruct: {
        const names = Array.from({ length: type === ColumnType.struct ? input.byte() : input.count() }, () =>
          input.text(),
        );
        return structOf(
          names,
          names.map(() => this.column(length)),
        );
      }
      case ColumnType.packed:
        return unpackValues(input.bytes(), this.classes);
      default:
        throw new RangeError(`Unknown column type ${type}`);
    }
  }

  #shapes(): ObjectShape[] {
    const shapes: [classId: string | null, names: string[]][] = JSON.parse(this.input.text());
    return shapes.map(([id, names]) => (id === null ? { names } : { names, prototype: this.classes.prototypeOf(id) }));
  }

  #flags(): Uint8Array {
    const { buffer, byteOffset, length } = this.input.bytes();
    return new Uint8Array(buffer, byteOffset, length);
  }

  #counts(length: number): Uint8Array | Uint32Array {
    return this.input.byte() === 1 ? this.input.numbers(Uint8Array, length) : this.input.numbers(Uint32Array, length);
  }

  #bounds(length: number): Int32Array {
    const bounds = new Int32Array(length + 1);
    bounds.set(this.#counts(length), 1);
    for (let i = 0; i < length; i++) bounds[i + 1] += bounds[i];
    return bounds;
  }

  #strings(length: number): Column {
    const bounds = this.#bounds(length);
    const { bytes, encoding } = this.input.characters();
    if (encoding === 'latin1' && isAscii(bytes)) return this.#text(bounds, bytes, true);
    const text = bytes.toString(encoding);
    const strings: string[] = new Array(length);
    const width = encoding === 'latin1' ? 1 : 2;
    for (let i = 0; i < length; i++) {
      const isView = this.detaches && bounds[i + 1] - bounds[i] >= SHORTEST_VIEW;
      strings[i] = isView
        ? bytes.toString(encoding, width * bounds[i], width * bounds[i + 1])
        : text.slice(bounds[i], bounds[i + 1]);
    }
    return strings;
  }

  #coded(length: number): Column {
    const size = this.input.count();
    const dictionary = new Dictionary();
    dictionary.appendNew(this.column(size) as TextColumn, size);
    return { type: 'coded', codes: new Int32Array(this.#counts(length)), dictionary };
  }

  #continued(length: number): Column {
    const [id, from, to] = [0, 1, 2].map(() => this.input.count());
    const added = to > from ? (this.column(to - from) as TextColumn) : this.#text(new Int32Array(1), NO_BYTES);
    return this.dictionaries.decode({ id, from, to, added, codes: new Int32Array(this.#counts(length)) });
  }

  #text(bounds: Int32Array, bytes: Buffer, ascii = isAscii(bytes)): TextColumn {
    return { type: 'text', bytes, starts: bounds, ends: bounds.subarray(1), ascii, detaches: this.detaches };
  }
}
