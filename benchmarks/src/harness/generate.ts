import { closeSync, existsSync, mkdirSync, openSync, renameSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { TOOLS } from './paths.ts';

export const DATA = join(TOOLS, 'bench-data');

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

/** Distinct words, commonest first. Common words are short, as in real text. */
export function vocabulary(size: number, random: () => number): string[] {
  const words = new Set<string>();
  while (words.size < size) {
    const length = Math.floor(2.95 + Math.log10(words.size + 1) * 0.7 + random() * 4);
    words.add(String.fromCharCode(...Array.from({ length }, () => 97 + Math.floor(random() * 26))));
  }
  return [...words];
}

/** Writes the file once; later runs find it. */
export function generatedLines(name: string, lineCount: number, makeLines: () => (line: number) => string): string {
  const path = join(DATA, name);
  if (existsSync(path)) return path;
  mkdirSync(DATA, { recursive: true });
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
