import { generatedLines, seededRandom, vocabulary, zipf } from '../harness/generate.ts';
import type { Inputs } from './definitions.ts';

const VOCABULARY = 50_000;
const WORDS_PER_LINE = 12;

function wordsFile(words: number): string {
  return generatedLines(`words-${words}.txt`, words / WORDS_PER_LINE, () => {
    const random = seededRandom(1);
    const ranked = vocabulary(VOCABULARY, random);
    const rank = zipf(VOCABULARY, 1, random);
    return () => Array.from({ length: WORDS_PER_LINE }, () => ranked[rank()]).join(' ');
  });
}

function ratingsFile(rows: number, users: number): string {
  return generatedLines(`ratings-${rows}.csv`, rows + 1, () => {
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
