import { type Layout, type Leaf, leavesOf, MARKED, Mark, probeText } from '@threadfold/codec';
import { atomsOf, DOUBLE, DOUBLE_WORDS } from '../evaluate/conversions.ts';
import type { Machine } from '../evaluate/machine.ts';
import {
  type Atoms,
  alternativesOf,
  isNullish,
  type Simple,
  typeOf,
  UNDEFINED,
  type Value,
} from '../evaluate/values.ts';
import { StringMemo } from '../runtime/string-memo.ts';
import { layoutOf, leavesIn } from './layouts.ts';

/** The layout in which a table can keep this key as words. A lone number or real string is quicker found as it is. */
export function keyLayoutOf(m: Machine, key: Value): Layout | undefined {
  const layout = layoutOf(m, key);
  if (layout === 'string' && key.kind === 'scalar' && key.type === 'any') return undefined;
  return layout === 'number' || (layout && leavesOf(layout).includes('bigint') && !hasWords(m, key))
    ? undefined
    : layout;
}

function hasWords(m: Machine, value: Value): boolean {
  return alternativesOf(value).every((one) => {
    if (one.kind === 'object' || one.kind === 'array')
      return [...m.fieldsOf(one).values()].every((part) => hasWords(m, part));
    return one.kind === 'scalar'
      ? one.words !== undefined || (one.type !== 'bigint' && one.guess?.type !== 'bigint')
      : typeOf(one) !== 'bigint';
  });
}

/** Writes the look-up of a key from its words, with no string, date or array made, and names its group id. */
export function slotOfKey(m: Machine, key: Value, layout: Layout): string {
  const leaves = leavesIn(m, key, layout, true);
  const words = leavesOf(layout).flatMap((leaf, n) =>
    wordsOfLeaf(m, leaves[n], leaf, `sink.grouper.dictionaryOf(${n})`),
  );
  const [table, slot] = [m.once('sink.grouper.wordTable'), m.variable('number')];
  m.write(probeText(table, words, slot));
  m.write(`if (${slot} < 0) { ${nextText(table, words)} ${slot} = ${table}.add(); }`);
  return slot;
}

/** For a key that is a coded column of the input: its codes, and the memo that translates them. */
const lookUps = new WeakMap<Machine, { codes: string; memo: string }>();

/** Code that fetches the accumulators of a stretch of records into the cache, if the key is a column's string. */
export function fetchAheadText(m: Machine, layout: Layout | undefined, width: number): string {
  const lookUp = layout === 'string' && lookUps.get(m);
  return lookUp ? `${lookUp.memo}.fetchAhead(${lookUp.codes}, first, last, accumulators.packed, ${width});` : '';
}

const nextText = (table: string, words: string[]) => words.map((word, n) => `${table}.next[${n}] = ${word};`).join(' ');

function wordsOfLeaf(m: Machine, value: Value, leaf: Leaf, dictionary: string): string[] {
  const isNarrow = leaf === 'string' || leaf === 'boolean';
  const words = (isNarrow ? [0] : [0, 1]).map(() => m.variable('number'));
  const target = leaf === 'string' ? m.once(dictionary) : '';
  const wordsOf = (one: Simple): (string | number)[] => {
    if (one.kind === 'constant' && isNullish(one)) {
      const mark = one.value === null ? Mark.null : Mark.undefined;
      return isNarrow ? [-mark] : [mark, MARKED];
    }
    if (leaf === 'string') return [codeOf(m, one, target)];
    if (leaf === 'boolean') return [`${m.of(one)} ? 1 : 0`];
    if (one.kind === 'scalar' && one.words) {
      m.guard(`${one.words[1]} !== ${MARKED}`);
      return one.words;
    }
    const number = m.now('number', m.of(one)).code;
    // NaN has many spellings in bits, and -0 is a second one of 0.
    if (one.kind !== 'scalar' || !one.integer) m.guard(`${number} === ${number} && !Object.is(${number}, -0)`);
    m.write(`${m.reference(DOUBLE)}[0] = ${number};`);
    return [0, 1].map((half) => `${m.reference(DOUBLE_WORDS)}[${half}]`);
  };
  m.each(value, (one) => {
    for (const [n, word] of wordsOf(one as Simple).entries()) m.write(`${words[n]} = ${word};`);
    return UNDEFINED;
  });
  return words;
}

/** Names the code of a string in the table's dictionary. A string that has atoms is made only when they are new. */
function codeOf(m: Machine, text: Simple, target: string): string {
  if (text.kind === 'scalar' && text.span) {
    const { column, start, end } = text.span;
    return m.now('number', `${target}.codeOf(${column}View, ${start}, ${end}, true)`).code;
  }
  const code = m.variable('number');
  if (text.kind !== 'scalar' || !text.lowered) recall(m, text, target, code);
  else {
    const { column, start, end } = text.lowered;
    m.write(`${code} = ${target}.codeOfLowered(${column}View, ${start}, ${end});`);
    m.block(`if (${code} < 0)`, () => find(m, text, target, code));
  }
  return code;
}

function find(m: Machine, text: Simple, target: string, code: string): void {
  const coded = text.kind === 'scalar' ? text.coded : undefined;
  m.write(
    `${code} = ${target}.${coded ? `codeFrom(${coded.dictionary}, ${coded.code})` : `codeOfString(${m.of(text)})`};`,
  );
  m.guard(`${code} >= 0`);
}

function recall(m: Machine, text: Simple, target: string, code: string): void {
  const atoms = atomsOf(m, [text]);
  if (!atoms) {
    find(m, text, target, code);
    return;
  }
  const memo = m.reference(new StringMemo());
  if (text.kind === 'scalar' && text.coded?.code.endsWith('[i]'))
    lookUps.set(m, { codes: text.coded.code.slice(0, -3), memo });
  const begin = (width: number, dictionaries: string[]) => `${memo}.begin(${[width, target, ...dictionaries]});`;
  memoized(m, atoms, { memo, code, begin }, () => find(m, text, target, code));
}

interface Memoization {
  /** Names a `StringMemo`. */
  memo: string;
  /** The variable that gets the string's code. */
  code: string;
  /** The statement that prepares the memo for a run of the loop. */
  begin(width: number, dictionaries: string[]): string;
}

/** Writes the look-up of a string's code by its atoms. `compute` writes what sets the code if the memo lacks it. */
export function memoized(
  m: Machine,
  atoms: (into: Atoms) => void,
  { memo, code, begin }: Memoization,
  compute: () => void,
): void {
  const { words, dictionaries } = gathered(m, atoms, memo);
  m.setup.push(begin(words.length, dictionaries));
  const [table, id] = [m.once(`${memo}.table`), words.length === 1 ? words[0] : m.variable('number')];
  if (words.length > 1) m.write(probeText(table, words, id));
  m.write(`${code} = ${id} >= 0 && ${id} < ${memo}.codes.length ? ${memo}.codes[${id}] - 1 : -1;`);
  m.block(`if (${code} < 0)`, () => {
    compute();
    if (words.length > 1) m.write(`if (${id} < 0) { ${nextText(table, words)} ${id} = ${table}.add(); }`);
    m.write(`${memo}.remember(${id}, ${code});`);
  });
}

function gathered(m: Machine, atoms: (into: Atoms) => void, memo: string): { words: string[]; dictionaries: string[] } {
  const words: string[] = [];
  const dictionaries: string[] = [];
  let codes = 0;
  const word = (expression: string) => void words.push(m.now('number', expression).code);
  atoms({
    word,
    coded(dictionary, code) {
      dictionaries.push(dictionary);
      codes++;
      word(code);
    },
    span({ column, start, end }) {
      codes++;
      word(`${memo}.pieces.codeOf(${column}View, ${start}, ${end}, true)`);
    },
  });
  // A lone word indexes an array, which only a code is small enough for.
  if (words.length === 0 || (words.length === 1 && codes === 0)) words.push('0');
  return { words, dictionaries };
}
