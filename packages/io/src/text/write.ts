import { gzipSync } from 'node:zlib';
import { toJson } from '../json/stringify.ts';
import type { Emit, PartWriter, SinkSettings } from '../sink/types.ts';
import { wellFormed } from '../sink/values.ts';

const FLUSH_CHARACTERS = 1 << 20;

/** Writes a line for each record. Each megabyte is a gzip member of its own, so no compressor outlives a failure. */
export function lineWriter(emit: Emit, { compression }: SinkSettings, lineOf: (record: unknown) => string): PartWriter {
  let pending = '';
  let isEmpty = true;
  const flush = () => {
    // Readers would take a leading U+FEFF for a byte-order mark, so it gets one in front.
    const bytes = Buffer.from(wellFormed(isEmpty && pending[0] === '\ufeff' ? `\ufeff${pending}` : pending));
    emit(compression === 'gzip' ? gzipSync(bytes) : bytes);
    pending = '';
    isEmpty = false;
  };
  return {
    add(records) {
      for (const record of records) {
        pending += `${lineOf(record)}\n`;
        if (pending.length >= FLUSH_CHARACTERS) flush();
      }
    },
    finish() {
      if (pending !== '' || isEmpty) flush();
    },
  };
}

/** A primitive as `String` gives it, a date in ISO form, and other objects as JSON. */
export function textOf(value: unknown): string {
  if (typeof value === 'string') return value;
  if (Object.is(value, -0)) return '-0';
  if (value === null || (typeof value !== 'object' && typeof value !== 'function')) return String(value);
  const json = toJson(value);
  return json[0] === '"' ? JSON.parse(json) : json;
}
