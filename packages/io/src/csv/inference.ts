// `columns: 'infer'`. The driver samples the start of some files, and gives each column the first type that holds all
// its sampled cells without loss. Any other column stays text, and so does one that only other files have.
import { ThreadfoldError } from '@threadfold/codec';
import { textsIn } from '../bytes/text-input.ts';
import { LF } from '../bytes/window.ts';
import type { InferredType, Settings } from '../source/types.ts';
import type { FileEntry } from '../storage/file-system.ts';
import { inferredValue } from './inferred-cells.ts';
import { readStart } from './layout.ts';
import { sampleRows } from './sample.ts';

const SAMPLED_FILES = 16;
/** These are shared among the sampled files. */
const [SAMPLED_BYTES, SAMPLED_ROWS] = [2 << 20, 20_000];
const SEMICOLON = 59;

const CANDIDATES: InferredType[] = [
  { type: 'number', decimal: '.' },
  { type: 'number', decimal: ',' },
  { type: 'boolean', decimal: '.' },
  { type: 'date', decimal: '.' },
];
/** Where either mark may separate thousands, this could be a whole number. */
const MAY_BE_THOUSANDS = /^-?[1-9]\d{0,2}[.,]\d{3}$/;

export function inferTypes(all: FileEntry[], settings: Settings): Map<string, InferredType> {
  const count = Math.min(SAMPLED_FILES, all.length);
  const files = Array.from(
    { length: count },
    (_, n) => all[Math.round((n * (all.length - 1)) / Math.max(1, count - 1))],
  );
  const cells = new Map<string, Set<string>>();
  let hasSemicolons = false;
  for (const file of files) {
    try {
      hasSemicolons = sampleFile(file, settings, 1 / count, cells) === SEMICOLON || hasSemicolons;
    } catch (error) {
      // The task that reads the file reports its fault, but a passing one must not change the types.
      if (!(error instanceof ThreadfoldError) || error.code === 'READ_FAILED') throw error;
    }
  }
  const types = new Map<string, InferredType>();
  for (const [name, texts] of cells) {
    const type = typeOf([...texts], settings.decimal, hasSemicolons);
    if (type && !settings.textColumns?.includes(name)) types.set(name, type);
  }
  return types;
}

/** Adds the distinct cells that are not null to those of their columns. Gives the file's delimiter. */
function sampleFile(file: FileEntry, settings: Settings, share: number, cells: Map<string, Set<string>>) {
  const nulls = new Set(['', ...(settings.nullValues ?? [])]);
  for (const input of textsIn(file, settings)) {
    const layout = readStart(input, settings)?.layout;
    if (!layout) continue;
    const size = Math.ceil(SAMPLED_BYTES * share);
    const head = input.window.peek(size).subarray(0, size);
    const lines = head.length < size ? Buffer.concat([head, Buffer.of(LF)]) : head.subarray(0, afterLastBreak(head));
    // A row of the wrong width is a bad record, whose cells may be in the wrong columns.
    const rows = sampleRows(lines, layout.dialect, layout.charset, SAMPLED_ROWS * share).filter(
      ({ cells: row, isMalformed }) =>
        !isMalformed && row.length >= layout.fewestFields && !row.slice(layout.mostFields).some(Boolean),
    );
    for (const { name, field } of layout.columns) {
      const texts = cells.get(name) ?? new Set();
      for (const row of rows) if (!nulls.has(row.cells[field] ?? '')) texts.add(row.cells[field]);
      cells.set(name, texts);
    }
    return layout.dialect.delimiter;
  }
  return undefined;
}

const afterLastBreak = (bytes: Buffer) => Math.max(bytes.lastIndexOf('\n'), bytes.lastIndexOf('\r')) + 1;

function typeOf(texts: string[], decimal: Settings['decimal'], hasSemicolons: boolean): InferredType | undefined {
  const fits = (type: InferredType) => texts.every((text) => inferredValue(text, type) !== undefined);
  const allowed = CANDIDATES.filter((each) => each.type !== 'number' || each.decimal === (decimal ?? each.decimal));
  const found = texts.length > 0 ? allowed.find(fits) : undefined;
  if (found?.type !== 'number' || decimal || (found.decimal === '.' && !hasSemicolons)) return found;
  const fractions = texts.filter((text) => /[.,]/.test(text));
  // In a file with semicolons, a column of whole numbers shows no mark, so later fractions have to be refused.
  if (fractions.length === 0) return { type: 'number', decimal: 'unknown' };
  return fractions.every((text) => MAY_BE_THOUSANDS.test(text)) ? undefined : found;
}
