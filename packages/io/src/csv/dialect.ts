import { ThreadfoldError } from '@threadfold/codec';
import type { Charset } from '../bytes/encoding.ts';
import type { Settings } from '../source/types.ts';
import { Fields, INCOMPLETE } from './fields.ts';
import { type Dialect, NO_QUOTE } from './grammar.ts';
import { countMatches, findHeader, mayBeGroupNames } from './header.ts';
import { type SampleRow, sampleRows } from './sample.ts';

/** One way to read the start of a file. */
export interface Reading {
  dialect: Dialect;
  /** The header, or the first record if the file has none. Absent if every row is blank. */
  first: SampleRow | undefined;
  /** How many of the wanted columns the header names. */
  matches: number;
  /** The share of rows that are as wide as the first. */
  regularity: number;
  /** Whether the real header might be the row below `first`. */
  isHeaderInDoubt: boolean;
}

const SAMPLE_ROWS = 50;
/** Spark escapes with backslashes by default, though the head of a file need not show it. */
const SPARK_PART = /part-\d+-[\da-f-]{36}[.-]c\d+\.csv(\.gz)?$/;

export const hasHeader = ({ header = true }: Settings) => header === true;

/** Tries each delimiter on the head of a file, and keeps the one under which it is most like the wanted table. */
export function detectDialect(head: Buffer, charset: Charset, path: string, settings: Settings): Reading {
  const read = (delimiter: string) => readingWith(delimiter, head, charset, SPARK_PART.test(path), settings);
  if (settings.delimiter) return read(settings.delimiter);
  const usual = /\.(tsv|tab)(\.gz)?$/i.test(path) ? '\t' : ',';
  // On a tie the earlier one wins: cells hold tabs least often, and bars often.
  const candidates = ['\t', ',', ';', '|'].filter((delimiter) => head.includes(delimiter));
  const tables = candidates.map(read).filter((reading) => widthOf(reading) > 1);
  const [best, second] = tables.sort((a, b) => b.matches - a.matches || b.regularity - a.regularity);
  if (!best) return read(usual);
  if (best.matches === 0 && settings.csvColumns && hasHeader(settings)) {
    const single = read(usual);
    if (single.matches > 0) return single;
  }
  const isTie = second && best.matches === second.matches && best.regularity === second.regularity;
  const pair = isTie ? String.fromCharCode(best.dialect.delimiter, second.dialect.delimiter) : '';
  if (pair !== ',;') return best;
  if (hasHeader(settings) && widthOf(best) !== widthOf(second)) return widthOf(best) > widthOf(second) ? best : second;
  throw new ThreadfoldError(
    'AMBIGUOUS_DATA',
    `${path} could be separated by commas or by semicolons. Say which with { delimiter: ',' } or { delimiter: ';' }.`,
  );
}

const widthOf = ({ first }: Reading) => first?.cells.length ?? 0;

function readingWith(
  delimiter: string,
  head: Buffer,
  charset: Charset,
  isFromSpark: boolean,
  settings: Settings,
): Reading {
  const { quote = '"', multiline = true, csvColumns } = settings;
  const dialect = {
    delimiter: delimiter.charCodeAt(0),
    quote: quote ? quote.charCodeAt(0) : NO_QUOTE,
    backslash: settings.escape === 'backslash',
    multiline,
  };
  if (!settings.escape && quote && (isFromSpark || head.includes(`\\${quote}`))) {
    const gain = countMalformed(head, dialect) - countMalformed(head, { ...dialect, backslash: true });
    dialect.backslash = gain > 0 || (gain === 0 && isFromSpark);
  }
  const rows = sampleRows(head, dialect, charset, SAMPLE_ROWS);
  const mayHaveTitle = hasHeader(settings) && settings.skipLines === undefined;
  const index = mayHaveTitle ? findHeader(rows, csvColumns) : rows.findIndex((row) => row.filled > 0);
  const first: SampleRow | undefined = rows[index];
  const table = rows.slice(index).filter((row) => row.filled > 0);
  const regular = table.filter((row) => !row.isMalformed && row.cells.length === first?.cells.length);
  const matches = first && csvColumns && hasHeader(settings) ? countMatches(first.cells, csvColumns) : 0;
  const isHeaderInDoubt = mayHaveTitle && !csvColumns && first !== undefined && mayBeGroupNames(table);
  return { dialect, first, matches, isHeaderInDoubt, regularity: regular.length / (table.length || 1) };
}

function countMalformed(head: Buffer, dialect: Dialect): number {
  const fields = new Fields(dialect, 'utf-8');
  let count = 0;
  for (let at = 0; at < head.length; at++) {
    at = fields.split(head, at, head.length);
    // The head may simply end inside a record, so that weighs less than a flaw.
    if (at === INCOMPLETE) return count + (fields.flaw ? 1.5 : 0.5);
    if (fields.flaw) count++;
  }
  return count;
}
