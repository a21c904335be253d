import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { DATA, generatedLines, seededRandom, vocabulary, zipf } from '../harness/generate.ts';
import { pythonEnv } from '../harness/python.ts';
import type { Files } from './definitions.ts';

const upTo = (most: number, random: () => number) => 1 + Math.floor(random() * most);
const pick = <T>(items: readonly T[], random: () => number) => items[Math.floor(random() * items.length)];

/** Has DuckDB write the file once. In `query`, `draw(i, n)` is the nth repeatable number in [0, 1) of row `i`. */
async function selected(name: string, query: string, options: string): Promise<string> {
  const path = join(DATA, name);
  if (existsSync(path)) return path;
  mkdirSync(DATA, { recursive: true });
  const { DuckDBInstance } = await import('@duckdb/node-api');
  const db = await (await DuckDBInstance.create()).connect();
  await db.run('CREATE MACRO draw(i, n) AS (hash(i * 64 + n) >> 11) / 9007199254740992.0');
  await db.run(`COPY (${query}) TO '${path.replaceAll("'", "''")}.partial' (${options})`);
  renameSync(`${path}.partial`, path);
  return path;
}

/** TPC-H's lineitem at scale 1, from tpchgen. */
async function lineitem(format: 'parquet' | 'csv'): Promise<string> {
  const path = join(DATA, 'tpch-1', `lineitem.${format}`);
  if (existsSync(path)) return path;
  const { bin } = await pythonEnv('tpchgen', ['tpchgen-cli==4.0.0']);
  execFileSync(join(bin, 'tpchgen-cli'), [format, '-s1', '--tables=lineitem', `--output-dir=${join(DATA, 'tpch-1')}`]);
  return path;
}

/** A table of the same columns, for a quick run that needs no Python. */
function smallLineitem(rows: number, format: 'parquet' | 'csv'): Promise<string> {
  const query = `SELECT i // 4 AS l_orderkey, i AS l_partkey, i AS l_suppkey, (i % 4)::INT AS l_linenumber,
      (1 + floor(draw(i, 0) * 50))::DECIMAL(15, 2) AS l_quantity,
      (900 + draw(i, 1) * 1e5)::DECIMAL(15, 2) AS l_extendedprice,
      (floor(draw(i, 2) * 11) / 100)::DECIMAL(15, 2) AS l_discount, (draw(i, 3) * 0.08)::DECIMAL(15, 2) AS l_tax,
      ['A', 'N', 'R'][1 + i % 3] AS l_returnflag, ['F', 'O'][1 + i % 2] AS l_linestatus,
      DATE '1992-01-02' + (draw(i, 4) * 2525)::INT AS l_shipdate, l_shipdate AS l_commitdate,
      l_shipdate AS l_receiptdate, 'NONE' AS l_shipinstruct, 'MAIL' AS l_shipmode, 'none, as yet' AS l_comment
    FROM range(${rows}) AS t(i)`;
  return selected(`lineitem-${rows}.${format}`, query, `FORMAT ${format}`);
}

/** With the columns and types of New York's yellow taxi files. */
function trips(rows: number): Promise<string> {
  const query = `SELECT (1 + i % 2)::INT AS VendorID, pickup AS tpep_pickup_datetime,
      pickup + to_seconds((miles * 200)::INT) AS tpep_dropoff_datetime,
      CASE WHEN draw(i, 2) > 0.05 THEN 1 + floor(draw(i, 3) ** 3 * 5)::BIGINT END AS passenger_count,
      miles AS trip_distance, CASE WHEN draw(i, 2) > 0.05 THEN 'N' END AS store_and_fwd_flag,
      1 + floor(draw(i, 4) ** 2 * 263)::INT AS PULocationID, 1 + floor(draw(i, 5) ** 2 * 263)::INT AS DOLocationID,
      1 + floor(draw(i, 6) ** 3 * 4)::BIGINT AS payment_type, round(3 + miles * 3.5, 1) AS fare_amount,
      CASE WHEN draw(i, 7) > 0.1 THEN round(draw(i, 8) * miles, 2) END AS tip_amount,
      round(5.5 + miles * 4.2, 2) AS total_amount
    FROM (SELECT i, round(draw(i, 1) ** 3 * 25, 2) AS miles,
        TIMESTAMP '2024-01-01' + to_seconds((i * 5184000 / ${rows} + draw(i, 0) * 3600)::INT) AS pickup
      FROM range(${rows}) AS t(i))`;
  return selected(`trips-${rows}.parquet`, query, 'FORMAT parquet, COMPRESSION zstd');
}

/** db-benchmark's table for group-bys, with 100 large groups and small ones of 100 rows. */
function groups(rows: number): Promise<string> {
  const id = (n: number, count: number) => `1 + floor(draw(i, ${n}) * ${count})::INT`;
  const query = `SELECT printf('id%03d', ${id(0, 100)}) AS id1, printf('id%03d', ${id(1, 100)}) AS id2,
      printf('id%010d', ${id(2, rows / 100)}) AS id3, ${id(3, 100)} AS id4, ${id(4, 100)} AS id5,
      ${id(5, rows / 100)} AS id6, ${id(6, 5)} AS v1, ${id(7, 15)} AS v2, round(draw(i, 8) * 100, 6) AS v3
    FROM range(${rows}) AS t(i)`;
  return selected(`groups-${rows}.csv`, query, 'FORMAT csv');
}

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

function events(lines: number): string {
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

/** The queries' files. `scale` 1 is the full size. */
export async function prepareFiles(scale: number): Promise<Files> {
  const scaled = (size: number) => Math.round(size * scale);
  const lineitemAs = (format: 'parquet' | 'csv') =>
    scale === 1 ? lineitem(format) : smallLineitem(scaled(6e6), format);
  return {
    lineitemParquet: await lineitemAs('parquet'),
    lineitemCsv: await lineitemAs('csv'),
    trips: await trips(scaled(6e6)),
    groups: await groups(scaled(5e6)),
    measurements: measurements(scaled(20e6)),
    events: events(scaled(1.5e6)),
    accessLog: accessLog(scaled(2e6)),
    prose: prose(scaled(15e6)),
  };
}
