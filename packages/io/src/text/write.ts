import { gzipSync } from 'node:zlib';
import { type Batch, type Column, recordsOf } from '@threadfold/codec';
import { toJson } from '../json/stringify.ts';
import { zstdPacker } from '../packing/zstd.ts';
import { type CellWriter, leafWriter, Output } from '../sink/cell-writers.ts';
import type { Emit, PartWriter, SinkSettings } from '../sink/types.ts';
import { asColumns, wellFormed } from '../sink/values.ts';

const FLUSH_BYTES = 1 << 20;
const BYTE_ORDER_MARK = Buffer.from('\ufeff');
const LINE_BREAKS = new Uint8Array(256).map((_, byte) => Number(byte === 10 || byte === 13));

/** Writes a batch's lines from its columns, if it knows their form. */
export type RowWriterMaker = (records: Column, length: number, out: Output) => CellWriter | undefined;

export interface LineWriter {
  add(batch: Batch): void;
  addLine(line: string): void;
  finish(): void;
}

/** Each piece that is emitted becomes a gzip member or a zstd frame of its own, so no compressor outlives a failure. */
export async function packing(emit: Emit, { compression }: SinkSettings): Promise<Emit> {
  const pack = compression === 'zstd' ? await zstdPacker() : compression === 'gzip' ? gzipSync : undefined;
  return pack ? (bytes) => emit(pack(bytes)) : emit;
}

/** Writes a line for each record, a megabyte at a time. */
export function lineWriter(
  emit: Emit,
  lineOf: (record: unknown) => string,
  rowWriterFor: RowWriterMaker,
  { bom = false, onLeadingMark }: { bom?: boolean; onLeadingMark?: () => void } = {},
): LineWriter {
  const out = new Output();
  let isEmpty = true;
  const flush = () => {
    let bytes = out.bytes.subarray(0, out.length);
    // Readers would take a leading U+FEFF for a byte-order mark, so it gets one in front.
    if (isEmpty && (bom || BYTE_ORDER_MARK.equals(bytes.subarray(0, 3)))) {
      if (onLeadingMark) onLeadingMark();
      else bytes = Buffer.concat([BYTE_ORDER_MARK, bytes]);
    }
    emit(bytes);
    out.length = 0;
    isEmpty = false;
  };
  const endLine = out.constant('\n');
  const addLine = (line: string) => {
    if (!out.addString(line)) wellFormed(line);
    endLine();
    if (out.length >= FLUSH_BYTES) flush();
  };
  const addColumns = (batch: Batch): boolean => {
    const [records, before] = [asColumns(batch), out.length];
    const writeRow = records && rowWriterFor(records, batch.length, out);
    for (let row = 0; writeRow && row < batch.length; row++) {
      writeRow(row);
      endLine();
    }
    if (writeRow && !out.isBroken) return true;
    [out.length, out.isBroken] = [before, false];
    return false;
  };
  return {
    addLine,
    add(batch) {
      if (!addColumns(batch)) for (const record of recordsOf(batch)) addLine(lineOf(record));
      if (out.length >= FLUSH_BYTES) flush();
    },
    finish() {
      if (out.length > 0 || isEmpty) flush();
    },
  };
}

/** `onLineBreak` hears of each record that becomes several lines. */
export function textWriter(emit: Emit, onLineBreak: () => void, onLeadingMark?: () => void): PartWriter {
  const lineOf = (record: unknown) => {
    const line = textOf(record);
    if (line.includes('\n') || line.includes('\r')) onLineBreak();
    return line;
  };
  const spelling = { textOf: lineOf, quote: '', special: LINE_BREAKS };
  return lineWriter(emit, lineOf, (records, length, out) => leafWriter(records, length, out, spelling), {
    onLeadingMark,
  });
}

/** A primitive as `String` gives it, a date in ISO form, and other objects as JSON. */
export function textOf(value: unknown): string {
  if (typeof value === 'string') return value;
  if (Object.is(value, -0)) return '-0';
  if (value === null || (typeof value !== 'object' && typeof value !== 'function')) return String(value);
  const json = toJson(value);
  return json[0] === '"' ? JSON.parse(json) : json;
}
