import { closeSync, existsSync, mkdirSync, openSync, renameSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { TOOLS } from '../harness/paths.ts';
import type { Inputs } from './definitions.ts';

const VOCABULARY = 50_000;
const WORDS_PER_LINE = 12;

/** Repeatable numbers in [0, 1): a 32-bit xorshift. */
export function seededRandom(seed: number): () => number {
  let state = seed;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}

/** Draws ranks from 0, each with a probability proportional to 1 / (rank + 1)^exponent. */
export function zipf(size: number, exponent: number, random: () => number): () => number {
  const cumulative = new Float64Array(size);
  for (let rank = 0, total = 0; rank < size; rank++) {
    total += (rank + 1) ** -exponent;
    cumulative[rank] = total;
  }
  return () => {
    const drawn = random() * cumulative[size - 1];
    let low = 0;
    for (let high = size - 1; low < high; ) {
      const middle = (low + high) >> 1;
      if (cumulative[middle] < drawn) low = middle + 1;
      else high = middle;
    }
    return low;
  };
}

/** Writes the file once; later runs find it. */
function generated(name: string, lineCount: number, makeLines: () => (line: number) => string): string {
  const path = join(TOOLS, 'bench-data', name);
  if (existsSync(path)) return path;
  mkdirSync(join(TOOLS, 'bench-data'), { recursive: true });
  const lineAt = makeLines();
  const file = openSync(`${path}.partial`, 'w');
  for (let start = 0; start < lineCount; start += 10_000) {
    writeSync(
      file,
      Array.from({ length: Math.min(10_000, lineCount - start) }, (_, n) => `${lineAt(start + n)}\n`).join(''),
    );
  }
  closeSync(file);
  renameSync(`${path}.partial`, path);
  return path;
}

function wordsFile(words: number): string {
  return generated(`words-${words}.txt`, words / WORDS_PER_LINE, () => {
    const random = seededRandom(1);
    const vocabulary = new Set<string>();
    // Common words are short, as in real text.
    while (vocabulary.size < VOCABULARY) {
      const length = Math.floor(2.95 + Math.log10(vocabulary.size + 1) * 0.7 + random() * 4);
      vocabulary.add(String.fromCharCode(...Array.from({ length }, () => 97 + Math.floor(random() * 26))));
    }
    const ranked = [...vocabulary];
    const rank = zipf(VOCABULARY, 1, random);
    return () => Array.from({ length: WORDS_PER_LINE }, () => ranked[rank()]).join(' ');
  });
}

function ratingsFile(rows: number, users: number): string {
  return generated(`ratings-${rows}.csv`, rows + 1, () => {
    const random = seededRandom(2);
    const upTo = (most: number) => 1 + Math.floor(random() * most);
    return (line) =>
      line === 0
        ? 'userId,movieId,rating,timestamp'
        : `${upTo(users)},${upTo(60_000)},${upTo(10) / 2},${9e8 + upTo(7e8)}`;
  });
}

/** The workloads' sizes and files. `scale` 1 is the full size. */
export function prepareInputs(scale: number): Inputs {
  const scaled = (size: number) => Math.round(size * scale);
  return {
    wordsFile: wordsFile(scaled(15e6)),
    ratingsFile: ratingsFile(scaled(5e6), scaled(160_000)),
    integers: scaled(400e6),
    pairs: scaled(10e6),
    keys: scaled(4e6),
    joinRows: scaled(5e6),
    sortRows: scaled(10e6),
    pages: scaled(200_000),
  };
}
