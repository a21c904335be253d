// The queries as a careful programmer writes them on one thread: streamed input, plain loops and Maps.
import { readFileSync } from 'node:fs';
import { decompress } from 'fzstd';
import { parquetMetadata, parquetReadObjects } from 'hyparquet';
import {
  ACCESS_LINE,
  digestOf,
  type Event,
  type Files,
  type Key,
  rSquared,
  type SCANS,
  spread,
} from '../queries/definitions.ts';
import { forEachLine, forEachRow } from './lines.ts';
import { runRequested } from './protocol.ts';

/** Numbers by key. The parts of a key are joined by `|`. */
class Totals {
  readonly byKey = new Map<Key, number[]>();

  constructor(private readonly start: number[]) {}

  of(key: Key): number[] {
    let totals = this.byKey.get(key);
    if (!totals) {
      totals = this.start.slice();
      this.byKey.set(key, totals);
    }
    return totals;
  }

  digest(finish = (totals: number[]) => totals): number[] {
    const partsOf = (key: Key) => `${key}`.split('|').map((part) => (/^\d+$/.test(part) ? Number(part) : part));
    return digestOf(Array.from(this.byKey, ([key, totals]) => [partsOf(key), finish(totals)]));
  }
}

type ParquetRow = Awaited<ReturnType<typeof parquetReadObjects>>[number];

async function forEachParquetRow(path: string, columns: string[], visit: (row: ParquetRow) => void): Promise<void> {
  const file = new Uint8Array(readFileSync(path)).buffer;
  const metadata = parquetMetadata(file);
  const compressors = { ZSTD: (bytes: Uint8Array) => decompress(bytes) };
  let rowStart = 0;
  for (const { num_rows } of metadata.row_groups) {
    const rowEnd = rowStart + Number(num_rows);
    for (const row of await parquetReadObjects({ file, metadata, columns, compressors, rowStart, rowEnd })) visit(row);
    rowStart = rowEnd;
  }
}

function addLineItem(sums: number[], quantity: number, price: number, discount: number, tax: number): void {
  sums[0] += quantity;
  sums[1] += price;
  sums[2] += price * (1 - discount);
  sums[3] += price * (1 - discount) * (1 + tax);
  sums[4]++;
}

const groupBy =
  (start: number[], add: (totals: Totals, cells: string[]) => void, finish?: (totals: number[]) => number[]) =>
  async ({ groups }: Files) => {
    const totals = new Totals(start);
    await forEachRow(groups, (cells) => add(totals, cells));
    return totals.digest(finish);
  };

function addAll(sums: number[], ...values: number[]): void {
  for (let n = 0; n < values.length; n++) sums[n] += values[n];
}

const jobs: Record<(typeof SCANS)[number], (files: Files) => Promise<number[]>> = {
  async q1({ lineitemParquet }) {
    const totals = new Totals([0, 0, 0, 0, 0]);
    const cutoff = Date.UTC(1998, 8, 2);
    const columns = 'quantity extendedprice discount tax returnflag linestatus shipdate'.split(' ');
    await forEachParquetRow(
      lineitemParquet,
      columns.map((name) => `l_${name}`),
      (r) => {
        if (r.l_shipdate.getTime() > cutoff) return;
        const sums = totals.of(`${r.l_returnflag}|${r.l_linestatus}`);
        addLineItem(sums, r.l_quantity, r.l_extendedprice, r.l_discount, r.l_tax);
      },
    );
    return totals.digest();
  },

  async q6({ lineitemParquet }) {
    let revenue = 0;
    await forEachParquetRow(lineitemParquet, ['l_quantity', 'l_extendedprice', 'l_discount', 'l_shipdate'], (r) => {
      if (r.l_discount >= 0.05 && r.l_discount <= 0.07 && r.l_quantity < 24 && r.l_shipdate.getUTCFullYear() === 1994)
        revenue += r.l_extendedprice * r.l_discount;
    });
    return [1, revenue];
  },

  async taxi({ trips }) {
    const totals = new Totals([0, 0, 0]);
    const columns = 'tpep_pickup_datetime passenger_count trip_distance PULocationID fare_amount tip_amount'.split(' ');
    await forEachParquetRow(trips, columns, (t) => {
      if (t.passenger_count > 0 && t.trip_distance > 0)
        addAll(
          totals.of(`${t.PULocationID}|${t.tpep_pickup_datetime.getUTCHours()}`),
          1,
          t.fare_amount,
          t.tip_amount ?? 0,
        );
    });
    return totals.digest();
  },

  async q1Csv({ lineitemCsv }) {
    const totals = new Totals([0, 0, 0, 0, 0]);
    await forEachRow(lineitemCsv, (c) => {
      if (c[10] <= '1998-09-02') addLineItem(totals.of(`${c[8]}|${c[9]}`), +c[4], +c[5], +c[6], +c[7]);
    });
    return totals.digest();
  },

  g1: groupBy([0], (totals, c) => addAll(totals.of(c[0]), +c[6])),
  g2: groupBy([0], (totals, c) => addAll(totals.of(`${c[0]}|${c[1]}`), +c[6])),
  g3: groupBy(
    [0, 0, 0],
    (totals, c) => addAll(totals.of(c[2]), +c[6], +c[8], 1),
    ([v1, v3, n]) => [v1, v3 / n],
  ),
  g4: groupBy(
    [0, 0, 0, 0],
    (totals, c) => addAll(totals.of(+c[3]), +c[6], +c[7], +c[8], 1),
    ([a, b, c, n]) => [a / n, b / n, c / n],
  ),
  g5: groupBy([0, 0, 0], (totals, c) => addAll(totals.of(+c[5]), +c[6], +c[7], +c[8])),
  g6: groupBy([], (totals, c) => void totals.of(`${c[3]}|${c[4]}`).push(+c[8]), spread),
  g7: groupBy(
    [-Infinity, Infinity],
    (totals, c) => {
      const range = totals.of(c[2]);
      range[0] = Math.max(range[0], +c[6]);
      range[1] = Math.min(range[1], +c[7]);
    },
    ([most, least]) => [most - least],
  ),

  async g8({ groups }) {
    const totals = new Totals([-Infinity, -Infinity]);
    await forEachRow(groups, (c) => {
      const top = totals.of(+c[5]);
      top[1] = Math.max(top[1], Math.min(top[0], +c[8]));
      top[0] = Math.max(top[0], +c[8]);
    });
    return digestOf(
      [...totals.byKey].flatMap(([id, top]) => top.filter(Number.isFinite).map((v3) => [[id], [v3]] as const)),
    );
  },

  g9: groupBy(
    [0, 0, 0, 0, 0, 0],
    (totals, c) => {
      const [x, y] = [+c[6], +c[7]];
      addAll(totals.of(`${c[1]}|${c[3]}`), 1, x, y, x * x, y * y, x * y);
    },
    (sums) => [rSquared(sums)],
  ),
  g10: groupBy([0, 0], (totals, c) => addAll(totals.of(c.slice(0, 6).join('|')), +c[8], 1)),

  async stations({ measurements }) {
    const totals = new Totals([Infinity, -Infinity, 0, 0]);
    await forEachLine(measurements, (line) => {
      const [station, text] = line.split(';');
      const reading = parseFloat(text);
      const range = totals.of(station);
      range[0] = Math.min(range[0], reading);
      range[1] = Math.max(range[1], reading);
      range[2] += reading;
      range[3]++;
    });
    return totals.digest(([min, max, sum, count]) => [min, sum / count, max]);
  },

  async events({ events }) {
    const totals = new Totals([0]);
    await forEachLine(events, (line) => {
      const event: Event = JSON.parse(line);
      if (event.type === 'purchase') totals.of(`${event.user.country}/${event.device.os}`)[0] += event.amount;
    });
    return totals.digest();
  },

  async accessLog({ accessLog }) {
    const totals = new Totals([0, 0]);
    await forEachLine(accessLog, (line) => {
      const match = ACCESS_LINE.exec(line);
      if (match?.[5] === '200') addAll(totals.of(match[4]), 1, +match[6]);
    });
    return totals.digest();
  },

  async words({ prose }) {
    const totals = new Totals([0]);
    await forEachLine(prose, (line) => {
      for (const word of line.toLowerCase().split(/\W+/)) if (word) totals.of(word)[0]++;
    });
    return totals.digest();
  },
};

await runRequested(jobs);
