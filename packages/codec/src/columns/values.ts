import { defineOwn } from '../kinds.ts';
import { type Column, isTyped, Mark, shapedAs, sliceColumn, type TextColumn } from './column.ts';
import { instanceMaker } from './instances.ts';
import { cutLists } from './lists.ts';
import { buildRows } from './rows.ts';
import { textBetween, unitsBetween } from './text.ts';
import { typedArrayAt } from './typed-arrays.ts';

/** The first `length` values of a column, each made real. An array that is one already comes back as it is. */
export function valuesOf(column: Column, length: number): ArrayLike<unknown> {
  if (!isTyped(column)) return column;
  if (column.type === 'parts' || column.type === 'variants') {
    const [{ names, parts }, variants] = column.type === 'parts' ? [column, undefined] : [column.inner, column];
    const marks = parts.map((part) => (isTyped(part) && part.type === 'nullable' ? part.marks : undefined));
    const inner = (part: Column) => (isTyped(part) && part.type === 'nullable' ? part.inner : part);
    return buildRows(
      names,
      parts.map((part) => valuesOf(inner(part), length)),
      marks,
      length,
      variants,
    );
  }
  if (column.type === 'list') {
    const [first, last] = [column.bounds[0], column.bounds[length]];
    return cutLists(
      valuesOf(sliceColumn(column.items, first, last), last - first),
      column.bounds.subarray(0, length + 1),
    );
  }
  if (column.type === 'text') return stringsOf(column, length);
  const values: unknown[] = new Array(length);
  if (column.type === 'boolean') for (let i = 0; i < length; i++) values[i] = column.flags[i] !== 0;
  else if (column.type === 'date') for (let i = 0; i < length; i++) values[i] = new Date(column.times[i]);
  else if (column.type === 'typedArrays') for (let i = 0; i < length; i++) values[i] = typedArrayAt(column, i);
  else if (column.type === 'coded')
    for (let i = 0; i < length; i++) values[i] = column.dictionary.stringAt(column.codes[i]);
  else {
    const { marks } = column;
    const inner = valuesOf(column.inner, length);
    for (let i = 0; i < length; i++) values[i] = marks[i] === 0 ? inner[i] : marks[i] === Mark.null ? null : undefined;
  }
  return values;
}

function stringsOf(column: TextColumn, length: number): string[] {
  const { bytes, starts, ends } = column;
  const strings: string[] = new Array(length);
  let done = 0;
  if (!column.ascii && !column.detaches && length > 8 && ends[length - 1] - starts[0] < 256 * length) {
    // Decoding neighbours together saves a call into Node for each.
    const limit = ends[length - 1];
    const text = bytes.toString('utf8', starts[0], limit);
    for (let at = starts[0], unit = 0; done < length && starts[done] >= at && ends[done] <= limit; at = ends[done++]) {
      if (starts[done] > at && (starts[done] > at + 2 || (bytes[at] | bytes[starts[done] - 1]) > 127)) break;
      const first = unit + starts[done] - at;
      unit = first + unitsBetween(bytes, starts[done], ends[done]);
      strings[done] = text.slice(first, unit);
    }
  }
  for (let i = done; i < length; i++) strings[i] = textBetween(column, starts[i], ends[i]);
  return strings;
}

/** One value. For many, `valuesOf` is much quicker. */
export function valueAt(column: Column, index: number): unknown {
  if (!isTyped(column)) return column[index];
  switch (column.type) {
    case 'boolean':
      return column.flags[index] !== 0;
    case 'date':
      return new Date(column.times[index]);
    case 'coded':
      return column.dictionary.stringAt(column.codes[index]);
    case 'text':
      return column.bytes.toString('utf8', column.starts[index], column.ends[index]);
    case 'nullable':
      if (column.marks[index] === Mark.present) return valueAt(column.inner, index);
      return column.marks[index] === Mark.null ? null : undefined;
    case 'variants': {
      const { names, prototype } = column.shapes[column.tags[index]];
      const plain = shapedAs(column, column.tags[index]);
      if (!prototype) return valueAt(plain, index);
      return new (instanceMaker(prototype, names))(...plain.parts.map((part) => valueAt(part, index)));
    }
    case 'typedArrays':
      return typedArrayAt(column, index);
    case 'list':
      return valuesOf(sliceColumn(column, index, index + 1), 1)[0];
    case 'parts': {
      const { names, parts } = column;
      if (!names) return parts.map((part) => valueAt(part, index));
      const row = {};
      for (let n = 0; n < names.length; n++) defineOwn(row, names[n], valueAt(parts[n], index));
      return row;
    }
  }
}
