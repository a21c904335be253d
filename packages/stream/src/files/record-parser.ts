import { warnOnce } from '@threadfold/closure';
import { recordsOf, ThreadfoldError } from '@threadfold/codec';
import type { Origin } from '@threadfold/engine';
import {
  type CsvLayout,
  CsvParser,
  charsetOf,
  cleanLines,
  forEachLine,
  markedEncoding,
  parseJsonLines,
  readStart,
  type SourceSpec,
  settingsOf,
  strayCells,
  Window,
} from '@threadfold/io';
import { invalid, misuse } from '../arguments.ts';

type Format = 'text' | 'csv' | 'json';
type Settings = SourceSpec['settings'];

export interface BadRecord {
  code: string;
  reason: string;
  /** Where it starts in the bytes. */
  index: number;
  text: string;
  column?: string;
}

interface Parsed {
  records: unknown[];
  /** How many bytes they came from. */
  used: number;
  skipped: BadRecord[];
  /** What stopped the parsing, right after the bytes used. */
  bad?: BadRecord;
}

const BATCH_ONLY = ['splitSize', 'minPartitions', 's3', 'compression', 'layout', 'where', 'path'];
const LINE_BREAK = Buffer.from('\n');

export function streamSettingsOf(format: Format, options: object, origin: Origin): Settings {
  const misplaced = BATCH_ONLY.find((name) => name in options);
  if (misplaced) throw misuse(origin, `the option ${misplaced} is for RDDs. A stream reads one plain local file.`);
  const settings = settingsOf(format, options);
  const { encoding = 'utf-8' } = settings;
  if (encoding === 'utf-8' || encoding === 'windows-1252') return settings;
  throw invalid(origin, 'encoding', "'utf-8' or 'windows-1252'", encoding);
}

/** The parsers of the batch readers, for bytes that come a piece at a time. */
export class RecordParser {
  /** Plain data. For a CSV file, present once its header has been read. */
  layout: CsvLayout | undefined;
  readonly #charset: CsvLayout['charset'];
  #csv: CsvParser | undefined;
  #flaws: BadRecord[] = [];

  constructor(
    private readonly format: Format,
    private readonly path: string,
    private readonly settings: Settings,
    layout: unknown,
  ) {
    this.layout = layout as CsvLayout | undefined;
    this.#charset = charsetOf(settings) ?? 'detect';
  }

  /** Parses the records within `bytes[0..to)`, which are whole lines. `offset` is their place in the file. */
  parse(bytes: Buffer, to: number, ended: boolean, offset: number): Parsed {
    let from = offset === 0 ? this.#afterMark(bytes) : 0;
    if (this.format === 'csv' && !this.layout && to > from) from += this.#readHeader(bytes.subarray(from, to));
    const isReady = to >= from && (this.format !== 'csv' || this.layout !== undefined);
    let { records, used } = isReady ? this.#records(bytes, from, to, ended) : { records: [], used: 0 };

    const rest = { index: used, text: bytes.toString('utf8', used, used + 200) };
    const { maxRecordSize, onBadRecord } = this.settings;
    if (bytes.length - used > maxRecordSize + 1) {
      const reason = `the record is longer than ${maxRecordSize} bytes; raise the option maxRecordSize if it is real`;
      this.#flaws.push({ code: 'RECORD_TOO_LARGE', reason, ...rest });
    } else if (ended && isReady && used < bytes.length) {
      this.#flaws.push({ code: 'UNCLOSED_QUOTE', reason: 'a quote is never closed', ...rest });
    }
    const canSkip = ({ code }: BadRecord) =>
      onBadRecord === 'skip' && (code === 'BAD_RECORD' || code === 'BAD_ENCODING');
    const bad = this.#flaws.find((flaw) => !canSkip(flaw));
    // The records before a bad one still count, so that a checkpoint can stop just short of it.
    if (bad && isReady) ({ records, used } = this.#records(bytes, from, bad.index, false));
    return { records, used, skipped: this.#flaws.splice(0).filter(canSkip), bad };
  }

  #afterMark(bytes: Buffer): number {
    const marked = markedEncoding(bytes.subarray(0, 256));
    const isPacked = /^(1f8b|28b52ffd|425a683.314159|504b0304)/.test(bytes.toString('hex', 0, 8));
    if (!isPacked && !marked?.startsWith('utf-16')) return marked ? 3 : 0;
    throw new ThreadfoldError(
      'UNSUPPORTED_FORMAT',
      `${this.path} is ${isPacked ? 'compressed' : 'UTF-16'}, so a stream cannot resume in the middle of it. Convert it to plain UTF-8, or read it as an RDD and pass that to sc.stream.`,
    );
  }

  /** Returns how many bytes come before the first record. */
  #readHeader(lines: Buffer): number {
    let at = 0;
    const window = new Window((into) => {
      const count = lines.copy(into, 0, at);
      at += count;
      return count;
    });
    const start = readStart({ path: this.path, window, charset: this.#charset }, this.settings);
    this.layout = start?.layout;
    if (start?.doubt) warnOnce(start.doubt);
    return window.position;
  }

  #records(bytes: Buffer, from: number, to: number, ended: boolean): { records: unknown[]; used: number } {
    const { settings } = this;
    const charset = this.#charset;
    this.#flaws = [];
    if (this.format === 'csv') return this.#rows(ended ? Buffer.concat([bytes, LINE_BREAK]) : bytes, from, to, ended);
    if (this.format === 'json')
      return { records: parseJsonLines(bytes, from, to, charset, settings, this.#onBad), used: to };
    const { maxRecordSize } = settings;
    const clean = cleanLines(bytes.subarray(from, to), charset, maxRecordSize);
    const records = clean ?? [];
    if (!clean)
      forEachLine(bytes, from, to, { charset, maxRecordSize, onBad: this.#onBad }, (line) => records.push(line));
    return { records, used: to };
  }

  #rows(bytes: Buffer, from: number, to: number, ended: boolean): { records: unknown[]; used: number } {
    this.#csv ??= new CsvParser(this.layout as CsvLayout, this.settings, this.#onBad);
    let records: unknown[] = [];
    for (let at = from; ; ) {
      const next = Math.min(to, this.#csv.parse(bytes, at, to, ended ? to + 1 : to));
      records = records.concat(recordsOf(this.#csv.takeBatch()));
      if (this.#csv.hasStrays) warnOnce(strayCells(this.path, this.layout as CsvLayout));
      if (next === at) return { records, used: at };
      at = next;
    }
  }

  readonly #onBad = (
    { code, reason }: { code: string; reason: string },
    index: number,
    text: string,
    column?: string,
  ) => {
    this.#flaws.push({ code, reason, index, text, column });
  };
}
