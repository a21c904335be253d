import { type Batch, batchOf } from '@threadfold/codec';
import type { TextInput } from '../bytes/text-input.ts';
import { Flaw, type OnBadRecord } from '../source/bad-records.ts';
import type { Settings } from '../source/types.ts';
import { JsonCursor } from './cursor.ts';
import { COMMA, OPEN_BRACE, OPEN_BRACKET, QUOTE } from './scanner.ts';

const COLON = 58;
const BATCH_BYTES = 1 << 16;
const MOST_NAMES_SHOWN = 50;

/** Streams the items of one big array, values that follow each other, or the items at a path in each of those. */
export function* readDocuments(
  input: TextInput,
  isArray: boolean,
  settings: Settings,
  onBad: OnBadRecord,
): Generator<Batch> {
  const { window } = input;
  const cursor = new JsonCursor(input, settings, onBad);
  const path = typeof settings.path === 'string' ? settings.path.split('.') : settings.path;
  let values: unknown[] = [];
  let batchStart = window.position;
  for (const value of isArray ? itemsOfFile(cursor) : documents(cursor, path)) {
    if (!(value instanceof Flaw)) values.push(value);
    if (window.position - batchStart <= BATCH_BYTES || values.length === 0) continue;
    yield batchOf(values);
    [values, batchStart] = [[], window.position];
  }
  if (values.length > 0) yield batchOf(values);
}

function* itemsOfFile(cursor: JsonCursor): Generator<unknown> {
  if (cursor.peek() === undefined) return;
  if (cursor.peek() !== OPEN_BRACKET) cursor.fail('the file does not start with [; check the option layout');
  for (const _ of cursor.inside('array')) yield cursor.value('array');
  if (cursor.peek() !== undefined)
    cursor.fail(
      "text follows the array; if each line is a record, pass { layout: 'lines' }, and if each array is one, { layout: 'documents' }",
    );
}

function* documents(cursor: JsonCursor, path: readonly string[] | undefined): Generator<unknown> {
  for (; cursor.peek() !== undefined; cursor.take(COMMA)) {
    if (path) yield* itemsAt(cursor, path, 0);
    else yield cursor.value();
  }
}

function* itemsAt(cursor: JsonCursor, path: readonly string[], depth: number): Generator<unknown> {
  const place = depth === 0 ? 'the document' : JSON.stringify(path.slice(0, depth).join('.'));
  const miss = (problem: string) => cursor.fail(`${place} ${problem}; check the option path`, 'MISSING_COLUMN');
  if (cursor.peek() === undefined) cursor.fail('a value is missing; the file may be truncated');
  if (depth === path.length) {
    if (cursor.peek() !== OPEN_BRACKET) miss('is not an array');
    for (const _ of cursor.inside('array')) yield cursor.value('array');
    return;
  }
  if (cursor.peek() !== OPEN_BRACE) miss('is not an object');
  const others: string[] = [];
  let isFound = false;
  for (const _ of cursor.inside('object')) {
    const name = cursor.peek() === QUOTE ? cursor.value('object') : undefined;
    if (typeof name !== 'string' || !cursor.take(COLON)) cursor.fail('a name and a colon are missing here');
    isFound ||= name === path[depth];
    if (name === path[depth]) yield* itemsAt(cursor, path, depth + 1);
    else {
      if (others.length < MOST_NAMES_SHOWN) others.push(JSON.stringify(String(name).slice(0, 100)));
      cursor.skipValue();
    }
  }
  if (!isFound) miss(`has no property ${JSON.stringify(path[depth])}, only [${others.join(', ')}]`);
}
