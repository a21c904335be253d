// Why threadfold parses CSV itself, and what its tolerance of untidy files costs a clean one.
// Usage: npm run bench -- --csv
import { closeSync, mkdtempSync, openSync, readSync, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { StringDecoder } from 'node:string_decoder';
import { Context, type CsvOptions } from 'threadfold';
import { inferSchema, initParser, type Parser } from 'udsv';

const [rows = 5_000_000, runs = 7] = process.argv.slice(2).map(Number);
if (![rows, runs].every((count) => Number.isInteger(count) && count > 0)) {
  throw new Error('The arguments are a number of rows and a number of runs.');
}

const columns = { userId: 'number', rating: 'number' } as const;
const pinned = {
  compression: 'none',
  encoding: 'utf-8',
  delimiter: ',',
  escape: 'double',
  multiline: false,
  skipLines: 0,
  trim: false,
  decimal: '.',
} as const;

/** Writes ratings in MovieLens's format, and returns the sum of userId times rating, which doubles hold exactly. */
function writeRatings(path: string): number {
  let seed = 1;
  const below = (limit: number) => {
    seed = (seed * 48_271) % 2_147_483_647;
    return seed % limit;
  };
  const file = openSync(path, 'w');
  let text = 'userId,movieId,rating,timestamp\n';
  let checksum = 0;
  for (let row = 1; row <= rows; row++) {
    const [userId, rating] = [1 + below(160_000), (1 + below(10)) / 2];
    checksum += userId * rating;
    text += `${userId},${1 + below(200_000)},${rating.toFixed(1)},${1e9 + below(5e8)}\n`;
    if (row % 10_000 === 0 || row === rows) {
      writeSync(file, text);
      text = '';
    }
  }
  closeSync(file);
  return checksum;
}

function withThreadfold(sc: Context, path: string, options: Omit<CsvOptions, 'columns'>): Promise<number> {
  return sc
    .csvFile(path, { ...options, columns })
    .map((row) => row.userId * row.rating)
    .fold(0, (a, b) => a + b);
}

/** Streams the file through uDSV, converting only the two columns that are needed. */
function withUdsv(path: string): number {
  const file = openSync(path, 'r');
  const buffer = Buffer.allocUnsafe(1 << 16);
  const decoder = new StringDecoder();
  let parser: Parser | undefined;
  let checksum = 0;
  const onRow = (cells: string[]) => {
    checksum += Number(cells[0]) * Number(cells[2]);
  };
  for (let count = readSync(file, buffer); count > 0; count = readSync(file, buffer)) {
    const text = decoder.write(buffer.subarray(0, count));
    parser ??= initParser(inferSchema(text));
    parser.chunk<string[]>(text, parser.stringArrs, onRow);
  }
  parser?.end();
  closeSync(file);
  return checksum;
}

const folder = mkdtempSync(join(tmpdir(), 'threadfold-csv-parsers-'));
const sc = new Context({ workers: 1, master: 'local[1]' });
try {
  const path = join(folder, 'ratings.csv');
  const expected = writeRatings(path);
  const readers: Record<string, () => number | Promise<number>> = {
    'threadfold, defaults': () => withThreadfold(sc, path, {}),
    'threadfold, every detection pinned': () => withThreadfold(sc, path, pinned),
    uDSV: () => withUdsv(path),
  };
  const times = Object.keys(readers).map((): number[] => []);
  // The readers take turns, so that a busy moment hits them alike. Run 0 only warms them up.
  for (let run = 0; run <= runs; run++) {
    for (const [index, [name, read]] of Object.entries(readers).entries()) {
      const start = performance.now();
      const answer = await read();
      if (run > 0) times[index].push(performance.now() - start);
      if (answer !== expected) throw new Error(`${name} gave ${answer}, not ${expected}.`);
    }
  }
  const medians = times.map((list) => list.sort((a, b) => a - b)[list.length >> 1]);
  console.log(`${rows} rows on one thread, median of ${runs} runs\n\n| Reader | ms | ns a row |\n|---|---:|---:|`);
  for (const [index, name] of Object.keys(readers).entries()) {
    console.log(`| ${name} | ${medians[index].toFixed(0)} | ${((medians[index] * 1e6) / rows).toFixed(0)} |`);
  }
  const [defaults, fixed, udsv] = medians;
  console.log(`\nthreadfold is ${(udsv / defaults).toFixed(2)} times as fast as uDSV.`);
  console.log(`Detection adds ${(defaults - fixed).toFixed(0)} ms, or ${((defaults / fixed - 1) * 100).toFixed(1)}%.`);
} finally {
  await sc.stop();
  rmSync(folder, { recursive: true, force: true });
}
