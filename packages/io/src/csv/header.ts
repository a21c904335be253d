import { ThreadfoldError } from '@threadfold/codec';
import type { DeclaredColumn } from '../source/types.ts';
import type { SampleRow } from './sample.ts';

const fold = (name: string) => name.normalize('NFC').trim().replace(/\s+/g, ' ').toLowerCase();
const isNumeric = (cell: string) => /^[-+]?\d[\d.,:/ -]*$/.test(cell);
const MOST_TITLE_ROWS = 30;

export function countMatches(cells: string[], columns: DeclaredColumn[]): number {
  const present = new Set(cells.map(fold));
  return columns.filter(({ name }) => present.has(fold(name))).length;
}

/** The index of the header among a file's first rows: the first that names all `columns`, else the first below any title. */
export function findHeader(rows: SampleRow[], columns: DeclaredColumn[] | undefined): number {
  const top = rows.slice(0, MOST_TITLE_ROWS);
  const named = columns ? top.findIndex((row) => countMatches(row.cells, columns) === columns.length) : -1;
  // Below a row as full as itself, it is a record that happens to hold a column's name.
  if (
    named >= 0 &&
    top.slice(0, named).every((row) => row.filled < top[named].filled || row.filled < 2 || row.cells[0].startsWith('#'))
  )
    return named;
  const first = rows.findIndex((row) => row.filled > 0);
  const belowTitle = top.findIndex((_, index) => index > first && isBelowTitle(rows, index));
  return belowTitle >= 0 ? belowTitle : first;
}

/** Strict on purpose: taking a header for a title would lose a record in silence, while the reverse fails loudly. */
function isBelowTitle(rows: SampleRow[], index: number): boolean {
  const { cells, filled } = rows[index];
  const named = cells.filter((cell) => cell !== '');
  if (filled < 2 || named.some(isNumeric) || new Set(named).size < filled) return false;
  const above = rows.slice(0, index).filter((row) => row.filled > 0);
  if (above.some((row) => row.filled >= filled)) return false;
  const below = rows.slice(index + 1).filter((row) => row.filled > 0);
  if (below.filter((row) => row.cells.length === cells.length).length * 2 < below.length) return false;
  // A lone word is more likely the header of a single column than a title.
  const isTitle = (row: SampleRow) =>
    row.filled === 1 && row.cells[0] !== '' && (row.cells.length > 1 || /\s/.test(row.cells[0]));
  return rows[index - 1].filled === 0 || above.every((row) => isTitle(row) || row.cells[0].startsWith('#'));
}

/** Whether a header looks like merged cells, as in `Person,,Sales,`, with the names of the columns on the next row. */
export function mayBeGroupNames([header, next, ...records]: SampleRow[]): boolean {
  const hasGap = header.cells.some((cell, field) => field > 1 && cell !== '' && header.cells[field - 1] === '');
  if (!hasGap || next?.filled !== header.cells.length || next.cells.some(isNumeric)) return false;
  return records.some(({ cells }) => cells.some(isNumeric));
}

/** Names every column up to the last one with a header. Unnamed and repeated ones are named by their position. */
export function allColumns(header: string[]): (DeclaredColumn & { field: number })[] {
  const taken = new Set(header);
  return header.map((cell, field) => {
    let name = cell;
    if (cell === '' || header.indexOf(cell) < field) {
      for (name = `${cell}_c${field}`; taken.has(name); ) name += '_';
    }
    return { name, type: 'string', nullable: false, field };
  });
}

/** The position of a column in the header. An exact match beats one that differs in case or spacing. */
export function fieldOf(name: string, header: string[], path: string): number {
  const matching = (test: (cell: string) => boolean) => header.flatMap((cell, field) => (test(cell) ? [field] : []));
  let fields = matching((cell) => cell === name);
  if (fields.length === 0) fields = matching((cell) => fold(cell) === fold(name));
  if (fields.length === 0)
    fields = allColumns(header).flatMap((column) => (column.name === name ? [column.field] : []));
  if (fields.length === 1) return fields[0];
  if (fields.length === 0)
    throw missingColumn(name, header, path, ' If the file has no header, pass the option header.');
  throw new ThreadfoldError(
    'AMBIGUOUS_DATA',
    `${path} has ${fields.length} columns named ${JSON.stringify(name)}. Rename them with { header: [...names], skipLines: 1 }.`,
  );
}

export function missingColumn(name: string, present: string[], path: string, hint = ''): ThreadfoldError {
  const list = present
    .slice(0, 200)
    .map((cell) => JSON.stringify(cell.slice(0, 100)))
    .join(', ');
  return new ThreadfoldError(
    'MISSING_COLUMN',
    `${path} has no column ${JSON.stringify(name)}. Its columns are ${list}.${hint}`,
  );
}
