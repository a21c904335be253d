// Decodes one top-level field of Avro records into a column. Numbers, times and strings go straight into typed buffers.
import { BytePool, type Column, Mark, wordsOf } from '@threadfold/codec';
import type { Kind } from '../table/kinds.ts';
import { dayColumn, integerColumn, stringColumn, timeColumn, withNulls } from '../table/typed-columns.ts';
import type { ValueRules } from '../table/value-rules.ts';
import type { Cursor } from './cursor.ts';
import { type AvroType, optionalOf } from './schema.ts';
import { type Decode, decoderOf } from './values.ts';

/** Is filled again for each batch. */
export interface ColumnDecoder {
  /** Is called for each row in order, unless its value is null. */
  read(cursor: Cursor, row: number): void;
  finish(length: number, nulls?: Uint8Array): Column;
}

export const BATCH_ROWS = 4096;

export function columnDecoderOf(type: AvroType, kind: Kind, rules: ValueRules): ColumnDecoder {
  const optional = optionalOf(type);
  if (optional) return optionalDecoder(columnDecoderOf(optional.inner, kind, rules), optional.nullBranch);
  switch (type.is) {
    case 'int':
    case 'date': {
      const integers = new Int32Array(BATCH_ROWS);
      return {
        read(cursor, row) {
          integers[row] = cursor.int();
        },
        finish: (length, nulls) =>
          type.is === 'date'
            ? dayColumn(integers.subarray(0, length))
            : integerColumn(integers.subarray(0, length), nulls, rules, kind),
      };
    }
    case 'long':
    case 'timestamp': {
      const integers = new BigInt64Array(BATCH_ROWS);
      const words = wordsOf(integers);
      return {
        read(cursor, row) {
          words[2 * row] = cursor.word();
          words[2 * row + 1] = cursor.high;
        },
        finish: (length, nulls) =>
          type.is === 'timestamp'
            ? timeColumn(integers.subarray(0, length), type.ticksPerSecond)
            : integerColumn(integers.subarray(0, length), nulls, rules, kind),
      };
    }
    case 'float':
    case 'double': {
      const [numbers, isDouble] = [new Float64Array(BATCH_ROWS), type.is === 'double'];
      return {
        read(cursor, row) {
          numbers[row] = isDouble
            ? cursor.bytes.readDoubleLE(cursor.skip(8))
            : cursor.bytes.readFloatLE(cursor.skip(4));
        },
        finish: () => numbers,
      };
    }
    case 'string':
      return stringDecoder();
    default:
      return genericDecoder(decoderOf(type, kind, rules));
  }
}

/** Gives an array of the decoded values. */
export function genericDecoder(decode: Decode): ColumnDecoder {
  let values: unknown[] = [];
  return {
    read(cursor, row) {
      while (values.length < row) values.push(null);
      values.push(decode(cursor));
    },
    finish(length) {
      const column = values;
      while (column.length < length) column.push(null);
      values = [];
      return column;
    },
  };
}

function optionalDecoder(inner: ColumnDecoder, nullBranch: number): ColumnDecoder {
  const marks = new Uint8Array(BATCH_ROWS);
  return {
    read(cursor, row) {
      marks[row] = cursor.index(2) === nullBranch ? Mark.null : Mark.present;
      if (marks[row] === Mark.present) inner.read(cursor, row);
    },
    finish(length) {
      const nulls = marks.subarray(0, length);
      return withNulls(inner.finish(length, nulls), nulls);
    },
  };
}

function stringDecoder(): ColumnDecoder {
  const [pool, bounds] = [new BytePool(), new Int32Array(BATCH_ROWS + 1)];
  let rows = 0;
  const endRowsBefore = (row: number) => {
    while (rows < row) bounds[++rows] = pool.length;
  };
  return {
    read(cursor, row) {
      endRowsBefore(row);
      pool.add(cursor.view, cursor.skip(cursor.int()), cursor.position);
    },
    finish(length, nulls) {
      endRowsBefore(length);
      const column = stringColumn(pool.bytes.subarray(0, pool.length), bounds.subarray(0, length + 1), nulls);
      [pool.length, rows] = [0, 0];
      return column;
    },
  };
}

/** Moves past a value that the job does not read. Undefined if it has to be decoded, to find its end or because it may fail. */
export function skipperOf(type: AvroType, givesNumbers: boolean): ((cursor: Cursor) => void) | undefined {
  const optional = optionalOf(type);
  if (optional) {
    const skip = skipperOf(optional.inner, givesNumbers);
    return skip && ((cursor) => void (cursor.index(2) !== optional.nullBranch && skip(cursor)));
  }
  if (type.is === 'string') return (cursor) => void cursor.skip(cursor.int());
  const isVarint = ['int', 'date', 'timestamp', 'enum'].includes(type.is) || (type.is === 'long' && !givesNumbers);
  if (isVarint) return (cursor) => void cursor.word();
  const size = { boolean: 1, float: 4, double: 8 }[type.is as string];
  return size ? (cursor) => void cursor.skip(size) : undefined;
}
