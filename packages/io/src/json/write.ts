import { asText, type Column, hasMark, isTyped, Mark, type PartsColumn } from '@threadfold/codec';
import { type CellWriter, leafWriter, type Output, type Spelling } from '../sink/cell-writers.ts';
import { inSourceOrder, isIndex } from '../sink/column-order.ts';
import type { Emit, PartWriter, SinkSettings } from '../sink/types.ts';
import { isKeyed } from '../sink/values.ts';
import { lineWriter } from '../text/write.ts';
import { OPEN_BRACKET } from './scanner.ts';
import { toJson } from './stringify.ts';

const SPELLING: Spelling = {
  textOf: toJson,
  quote: '"',
  special: new Uint8Array(256).map((_, byte) => Number(byte < 32 || byte === 34 || byte === 92)),
};

export function jsonWriter(emit: Emit, { sourceColumns }: SinkSettings, onLeadingArray?: () => void): PartWriter {
  let isFirst = true;
  const watched: Emit = (bytes) => {
    if (isFirst && bytes[0] === OPEN_BRACKET) onLeadingArray?.();
    isFirst = false;
    emit(bytes);
  };
  return lineWriter(watched, sourceColumns ? reordering(sourceColumns) : toJson, writerOf);
}

/** Spells a record with its integer keys where the input files have them. A Map keeps the order that an object loses. */
function reordering(sourceColumns: readonly string[]): (record: unknown) => string {
  let known = { keys: [] as string[], ordered: [] as string[] };
  return (record) => {
    const keys = isKeyed(record) && typeof record.toJSON !== 'function' ? Object.keys(record) : [];
    if (keys.length === 0 || !isIndex(keys[0])) return toJson(record);
    if (keys.length !== known.keys.length || keys.some((key, n) => key !== known.keys[n]))
      known = { keys, ordered: inSourceOrder(keys, sourceColumns) };
    return toJson(new Map(known.ordered.map((key) => [key, (record as Record<string, unknown>)[key]])));
  };
}

/** Undefined if the values have to be written one by one. Only a property may be undefined, as its object leaves it out. */
function writerOf(given: Column, length: number, out: Output, isProperty = false): CellWriter | undefined {
  const column = asText(given, length) ?? given;
  if (!isTyped(column)) return leafWriter(column, length, out, SPELLING);
  if (column.type === 'nullable') {
    const { marks } = column;
    const inner =
      !isProperty && hasMark(marks, length, Mark.undefined) ? undefined : writerOf(column.inner, length, out);
    const none = out.constant('null');
    return inner && ((row) => (marks[row] === 0 ? inner(row) : none()));
  }
  if (column.type === 'list') {
    const [{ bounds }, item] = [column, writerOf(column.items, column.bounds[length], out)];
    const [open, comma, close] = ['[', ',', ']'].map((text) => out.constant(text));
    if (!item) return undefined;
    return (row) => {
      open();
      for (let at = bounds[row]; at < bounds[row + 1]; at++) {
        if (at > bounds[row]) comma();
        item(at);
      }
      close();
    };
  }
  if (column.type === 'variants') {
    // An instance may have a `toJSON` method.
    if (column.shapes.some(({ prototype }) => prototype)) return undefined;
    const [{ tags }, properties] = [column, propertiesOf(column.inner, length, out)];
    const writers = properties && column.shapes.map(({ names }) => objectWriter(names, properties, out));
    return writers && ((row) => writers[tags[row]](row));
  }
  if (column.type !== 'parts') return leafWriter(column, length, out, SPELLING);
  if (column.names) {
    const properties = propertiesOf(column, length, out);
    return properties && objectWriter(column.names, properties, out);
  }
  const items = column.parts.map((part) => writerOf(part, length, out));
  const [open, comma, close] = ['[', ',', ']'].map((text) => out.constant(text));
  if (!items.every((item) => item !== undefined)) return undefined;
  return (row) => {
    open();
    for (let n = 0; n < items.length; n++) {
      if (n > 0) comma();
      items[n](row);
    }
    close();
  };
}

interface Property {
  /** Write the name, after the opening brace or after a comma. */
  first(): void;
  later(): void;
  value: CellWriter;
  /** The marks of a column in which some rows are undefined. Those rows leave the property out. */
  marks: Uint8Array | undefined;
}

function propertiesOf({ names = [], parts }: PartsColumn, length: number, out: Output) {
  const properties = new Map<string, Property>();
  for (const [n, name] of names.entries()) {
    const part = parts[n];
    const value = writerOf(part, length, out, true);
    // An object lists the names that are whole numbers first.
    if (!value || /^\d+$/.test(name)) return undefined;
    const [first, later] = ['{', ','].map((start) => out.constant(`${start}${JSON.stringify(name)}:`));
    const mayBeMissing = isTyped(part) && part.type === 'nullable' && hasMark(part.marks, length, Mark.undefined);
    properties.set(name, { first, later, value, marks: mayBeMissing ? part.marks : undefined });
  }
  return properties;
}

function objectWriter(names: readonly string[], byName: Map<string, Property>, out: Output): CellWriter {
  const properties = names.map((name) => byName.get(name) as Property);
  const [close, empty] = ['}', '{}'].map((text) => out.constant(text));
  return (row) => {
    let isOpen = false;
    for (let n = 0; n < properties.length; n++) {
      const { first, later, value, marks } = properties[n];
      if (marks !== undefined && marks[row] === Mark.undefined) continue;
      if (isOpen) later();
      else first();
      isOpen = true;
      value(row);
    }
    if (isOpen) close();
    else empty();
  };
}
