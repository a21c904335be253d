import { generatedLines, seededRandom, vocabulary, zipf } from '../harness/generate.ts';
import type { DbBenchmarkFiles, Files } from './definitions.ts';
import { groups, joinTables, tpch, trips } from './tables.ts';

export const upTo = (most: number, random: () => number) => 1 + Math.floor(random() * most);
export const pick = <T>(items: readonly T[], random: () => number) => items[Math.floor(random() * items.length)];

/** The One Billion Row Challenge's format, with 413 stations of which some have accents. */
function measurements(lines: number): string {
  return generatedLines(`measurements-${lines}.txt`, lines, () => {
    const random = seededRandom(3);
    const words = vocabulary(900, random).map((word) => word[0].toUpperCase() + word.slice(1));
    const stations = Array.from({ length: 413 }, (_, n) => ({
      name: `${words[n + 400]}${n % 20 === 0 ? 'é' : ''}${n % 7 === 0 ? ` ${words[n]}` : ''}`,
      mean: random() * 30 - 2,
    }));
    return () => {
      const { name, mean } = pick(stations, random);
      return `${name};${(mean + (random() + random() + random() - 1.5) * 20).toFixed(1)}`;
    };
  });
}

export function events(lines: number): string {
  return generatedLines(`events-${lines}.jsonl`, lines, () => {
    const random = seededRandom(4);
    const pages = vocabulary(2000, random);
    const page = zipf(pages.length, 1, random);
    return (id) =>
      JSON.stringify({
        id,
        time: new Date(1.7e12 + id * 1700).toISOString(),
        type: pick(['view', 'view', 'click', 'purchase'], random),
        user: { id: upTo(lines / 15, random), country: pick(['BR', 'DE', 'FR', 'IN', 'JP', 'NG', 'US'], random) },
        device: { os: pick(['android', 'ios', 'linux', 'macos', 'windows'], random), mobile: random() < 0.6 },
        page: { path: `/shop/${pages[page()]}`, referrer: random() < 0.5 ? null : 'https://example.com/search' },
        tags: Array.from({ length: upTo(3, random) }, () => pages[page()]),
        amount: upTo(20_000, random) / 100,
      });
  });
}

/** Apache's combined log format. */
function accessLog(lines: number): string {
  return generatedLines(`access-${lines}.log`, lines, () => {
    const random = seededRandom(5);
    const pages = vocabulary(5000, random);
    const page = zipf(pages.length, 1, random);
    return (line) => {
      const address = `10.${upTo(9, random)}.${upTo(250, random)}.${upTo(250, random)}`;
      const time = new Date(1.7e12 + line * 40).toISOString();
      const request = `${pick(['GET', 'GET', 'GET', 'POST'], random)} /${pages[page()]} HTTP/1.1`;
      const reply = `${pick([200, 200, 200, 200, 301, 404, 500], random)} ${upTo(50_000, random)}`;
      return `${address} - - [${time.slice(8, 10)}/Nov/2023:${time.slice(11, 19)} +0000] "${request}" ${reply} "-" "Mozilla/5.0 (X11; Linux x86_64)"`;
    };
  });
}

/** Sentences with capitals and punctuation. */
function prose(words: number): string {
  return generatedLines(`prose-${words}.txt`, words / 12, () => {
    const random = seededRandom(6);
    const ranked = vocabulary(50_000, random);
    const rank = zipf(ranked.length, 1, random);
    return () => {
      const line = Array.from({ length: 12 }, (_, n) => ranked[rank()] + (n < 11 && random() < 0.1 ? ',' : ''));
      return `${line[0][0].toUpperCase()}${line.join(' ').slice(1)}.`;
    };
  });
}

export async function dbBenchmarkFiles(scale: number): Promise<DbBenchmarkFiles> {
  const rows = Math.round(5e6 * scale);
  return { ...(await joinTables(rows)), groups: await groups(rows) };
}

/** The queries' files. `scale` 1 is the full size. */
export async function prepareFiles(scale: number): Promise<Files> {
  const scaled = (size: number) => Math.round(size * scale);
  return {
    ...(await tpch(scale)),
    ...(await dbBenchmarkFiles(scale)),
    trips: await trips(scaled(6e6)),
    measurements: measurements(scaled(20e6)),
    events: events(scaled(1.5e6)),
    accessLog: accessLog(scaled(2e6)),
    prose: prose(scaled(15e6)),
  };
}
