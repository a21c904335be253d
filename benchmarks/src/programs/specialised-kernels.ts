// Each thread's half of each workload. The code knows the data's format and that integer keys are dense.
import { closeSync, openSync, readSync, statSync } from 'node:fs';
import {
  type Inputs,
  LINKS_PER_PAGE,
  linkTarget,
  medianOf,
  type RunSummary,
  scatter,
} from '../workloads/definitions.ts';

export const MOST_USERS = 1 << 18;
const NEWLINE = 10;
const COMMA = 44;

const halfOf = (count: number, half: number) => [Math.floor((count * half) / 2), Math.floor((count * (half + 1)) / 2)];

/** Visits whole lines in chunks. A thread takes those that start after its half begins, so the first has to ask for line one. */
function scan(
  path: string,
  half: number,
  withFirstLine: boolean,
  visit: (bytes: Buffer, start: number, end: number) => void,
): void {
  const [from, to] = halfOf(statSync(path).size, half);
  const file = openSync(path, 'r');
  const bytes = Buffer.allocUnsafe(1 << 20);
  for (let position = from; position <= to; ) {
    const length = readSync(file, bytes, 0, bytes.length, position);
    if (length === 0) break;
    const start = position === from && !(withFirstLine && half === 0) ? bytes.indexOf(NEWLINE) + 1 : 0;
    const last = position + length > to ? bytes.subarray(0, length).indexOf(NEWLINE, to - position) : -1;
    const end = (last >= 0 ? last : bytes.lastIndexOf(NEWLINE, length - 1)) + 1;
    visit(bytes, start, end);
    position += end;
  }
  closeSync(file);
}

function scanRatings(path: string, half: number, visit: (user: number, rating: number) => void): void {
  scan(path, half, false, (bytes, start, end) => {
    for (let at = start; at < end; at++) {
      let user = 0;
      while (bytes[at] !== COMMA) user = user * 10 + bytes[at++] - 48;
      while (bytes[++at] !== COMMA);
      const rating = bytes[at + 1] - 48 + (bytes[at + 2] === COMMA ? 0 : (bytes[at + 3] - 48) / 10);
      while (bytes[at] !== NEWLINE) at++;
      visit(user, rating);
    }
  });
}

export const kernels = {
  pipeline({ integers }: Inputs, half: number) {
    const [from, to] = halfOf(integers, half);
    let sum = 0;
    for (let i = from | 0; i < to; i++) {
      const n = (i % 1000) * 3;
      if (n % 2 === 0) sum += n;
    }
    return sum;
  },

  /** Hashes words straight from the bytes, and makes a string only for a new one. */
  wordCount({ wordsFile }: Inputs, half: number) {
    const MASK = (1 << 17) - 1;
    const cells = new Int32Array(4 * (MASK + 1));
    const letters = Buffer.allocUnsafe(1 << 22);
    let used = 0;
    scan(wordsFile, half, true, (bytes, start, end) => {
      for (let at = start; at < end; at++) {
        const first = at;
        let hash = 0x811c9dc5 | 0;
        while (bytes[at] > 32) hash = Math.imul(hash ^ bytes[at++], 0x01000193);
        const length = at - first;
        for (let cell = (hash >>> 15) & MASK; ; cell = (cell + 1) & MASK) {
          const base = 4 * cell;
          if (cells[base + 3] === 0) {
            cells.set([hash, used, length], base);
            used += bytes.copy(letters, used, first, at);
          } else if (cells[base] !== hash || cells[base + 2] !== length) continue;
          let same = 0;
          while (same < length && letters[cells[base + 1] + same] === bytes[first + same]) same++;
          if (same < length) continue;
          cells[base + 3]++;
          break;
        }
      }
    });
    const counts: [string, number][] = [];
    for (let base = 0; base < cells.length; base += 4) {
      if (cells[base + 3] > 0)
        counts.push([letters.toString('latin1', cells[base + 1], cells[base + 1] + cells[base + 2]), cells[base + 3]]);
    }
    return counts;
  },

  ratings({ ratingsFile }: Inputs, half: number) {
    const totals = new Float64Array(2 * MOST_USERS);
    scanRatings(ratingsFile, half, (user, rating) => {
      totals[2 * user] += rating;
      totals[2 * user + 1]++;
    });
    return totals;
  },

  manyKeys({ pairs, keys }: Inputs, half: number) {
    const [from, to] = halfOf(pairs, half);
    const counts = new Int32Array(new SharedArrayBuffer(4 * keys));
    for (let i = from | 0; i < to; i++) counts[scatter(i) % keys]++;
    return counts;
  },

  /** A linked list of ratings for each user, in shared arrays. */
  readRatings({ ratingsFile }: Inputs, half: number) {
    const capacity = Math.ceil(statSync(ratingsFile).size / 16);
    const heads = new Int32Array(new SharedArrayBuffer(4 * MOST_USERS));
    const entries = new Int32Array(new SharedArrayBuffer(8 * capacity));
    let count = 1;
    scanRatings(ratingsFile, half, (user, rating) => {
      entries[2 * count] = heads[user];
      entries[2 * count + 1] = 2 * rating;
      heads[user] = count++;
    });
    return { heads, entries };
  },

  medians(_: Inputs, half: number, lists: { heads: Int32Array; entries: Int32Array }[]) {
    const medians = new Float64Array(MOST_USERS);
    const ratings = new Float64Array(1 << 16);
    for (let user = half; user < MOST_USERS; user += 2) {
      let count = 0;
      for (const { heads, entries } of lists)
        for (let at = heads[user]; at !== 0; at = entries[2 * at]) ratings[count++] = entries[2 * at + 1] / 2;
      if (count > 0) medians[user] = medianOf(ratings.subarray(0, count).sort());
    }
    return medians;
  },

  buildJoin({ joinRows }: Inputs, half: number, left: Int32Array) {
    const [from, to] = halfOf(joinRows, half);
    for (let i = from | 0; i < to; i++) left[(i * 7919) % joinRows] = i % 1000;
  },

  probeJoin({ joinRows }: Inputs, half: number, left: Int32Array) {
    const [from, to] = halfOf(joinRows, half);
    let sum = 0;
    for (let i = from | 0; i < to; i++) sum += left[(i * 104729) % joinRows] * (i % 7);
    return sum;
  },

  /** Each thread takes the keys with one value of the top bit, and sorts them by radix with their values. */
  sort({ sortRows }: Inputs, half: number): RunSummary {
    let from = new Uint32Array(2 * sortRows);
    let length = 0;
    for (let i = 0; i < sortRows; i++) {
      from[length] = scatter(i);
      from[length + 1] = i;
      if (from[length] >>> 31 === half) length += 2;
    }
    let to = new Uint32Array(length);
    for (let shift = 0; shift < 32; shift += 11) {
      const starts = new Int32Array(2049);
      for (let at = 0; at < length; at += 2) starts[((from[at] >>> shift) & 2047) + 1]++;
      for (let digit = 1; digit < 2048; digit++) starts[digit] += starts[digit - 1];
      for (let at = 0; at < length; at += 2) {
        const target = 2 * starts[(from[at] >>> shift) & 2047]++;
        to[target] = from[at];
        to[target + 1] = from[at + 1];
      }
      [from, to] = [to, from];
    }
    let descents = 0;
    for (let at = 2; at < length; at += 2) if (from[at] < from[at - 2]) descents++;
    return [length / 2, from[0], from[length - 2], descents];
  },

  listLinks({ pages }: Inputs, half: number, targets: Int32Array) {
    const [from, to] = halfOf(pages * LINKS_PER_PAGE, half);
    for (let link = from | 0; link < to; link++)
      targets[(link % pages) * LINKS_PER_PAGE + Math.floor(link / pages)] = linkTarget(link, pages);
  },

  spreadRanks(
    { pages }: Inputs,
    half: number,
    { targets, ranks, sums }: { targets: Int32Array; ranks: Float64Array; sums: Float64Array[] },
  ) {
    const [from, to] = halfOf(pages, half);
    const own = sums[half].fill(0);
    for (let page = from | 0; page < to; page++) {
      const share = ranks[page] / LINKS_PER_PAGE;
      for (let link = page * LINKS_PER_PAGE; link < (page + 1) * LINKS_PER_PAGE; link++) own[targets[link]] += share;
    }
  },

  trivial: (_: Inputs, half: number) => (half === 0 ? [14, 21] : [88, 99, 455]).reduce((a, b) => a + b),
};
