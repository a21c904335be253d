import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

// A type is the name of a leaf, `{ fields }` or `{ items }`. A leaf that ends in `?` may be null or undefined.

const DAY = 86_400_000;
const ORDINARY = {
  number: (r) => r.pick([r.below(5), r.below(200) - 100, r.below(4000) / 8, r.below(1e5) / 100]),
  string: (r) => r.pick(['a', 'b', 'ab', 'A', 'red', 'Red fox', '12', '3.5', 'x;7', 'a b  c', `w${r.below(40)}`]),
  date: (r) => new Date(Date.UTC(2023, 11, 25) + r.below(500) * DAY + r.pick([0, r.below(DAY)])),
  bigint: (r) => BigInt(r.below(12) - 3),
  boolean: (r) => r.chance(0.5),
};
const ODD = {
  number: [Number.NaN, -0, Infinity, -Infinity, 2 ** 31, -(2 ** 31), 2 ** 53, 1e21, 5e-324, 0.1 + 0.2, 8.64e15 + 1],
  string: [
    ...['', ' ', ' 7 ', '-0', '1e3', '0x1f', '.5', '5.', '-', '1.2.3', '12345678901234567890', '0.1234567890123456'],
    ...['é', 'İK', 'ΟΔΟΣ', '日本;語', '😀 x', 'x;😀;', '\u00a0a\u2003', ';', 'a\tb', '"q"', 'a,b', '\\', '__proto__'],
    ...['constructor', 'a string that is longer than most keys are', '2024-02-30', '2024-03-10T02:30:00', 'null'],
  ],
  date: [Number.NaN, 0, -1, -DAY * 800_000, 8.64e15, -8.64e15, 253_402_300_800_000, 1_710_054_000_000].map(
    (time) => new Date(time),
  ),
  bigint: [2n ** 53n + 1n, -(2n ** 53n) - 1n, 2n ** 63n - 1n, -(2n ** 63n), 2n ** 32n, 0x7ff80001n << 32n],
  boolean: [false],
};
/** What no column's type leads one to expect. */
const STRAYS = [null, undefined, '5', 5, true, [1], { a: 1 }, 2n ** 70n, '\ud800'];

const FLAT = { i: 'number', x: 'number', s: 'string', t: 'string', f: 'boolean', n: 'number?', m: 'string?' };
const TABLE = { fields: { ...FLAT, d: 'date', b: 'bigint', e: 'date?', c: 'bigint?' } };
const NESTED = {
  l: { items: ['number'], isList: true },
  o: { fields: { a: 'number', z: 'string' } },
  p: { items: ['number', 'string'] },
};

function sampleOf(r, type, odds) {
  if (r.chance(odds.stray)) return structuredClone(r.pick(STRAYS));
  if (type.isList) return r.several(r.chance(odds.none) ? 0 : 1, 4, () => sampleOf(r, 'number', odds));
  if (type.items) return type.items.map((item) => sampleOf(r, item, odds));
  if (type.fields) {
    const present = Object.entries(type.fields).filter(() => !r.chance(odds.stray));
    return Object.fromEntries(present.map(([name, field]) => [name, sampleOf(r, field, odds)]));
  }
  if (type.endsWith('?') && r.chance(odds.none)) return r.chance(odds.undefined) ? undefined : null;
  const leaf = type.replace('?', '');
  const odd = r.chance(odds.odd) ? r.pick(ODD[leaf]) : undefined;
  return odd !== undefined && odds.allows(odd) ? odd : ORDINARY[leaf](r);
}

function recordsOf(r, type, length, more) {
  const odds = {
    odd: r.pick([0, 0.01, 0.1, 0.5]),
    none: r.pick([0, 0.05, 0.4]),
    undefined: r.pick([0, 0.5]),
    stray: r.pick([0, 0, 0, 0.004]),
    allows: () => true,
    ...more,
  };
  return Array.from({ length }, () => sampleOf(r, type, odds));
}

function linesOf(r, length) {
  const odds = { odd: r.pick([0, 0.02, 0.3]), stray: 0, allows: () => true };
  const piece = () => String(sampleOf(r, r.pick(['string', 'string', 'number']), odds));
  return Array.from({ length }, () => r.several(2, 4, piece).join(r.pick([';', ';', ';', ' ', ', '])));
}

const isOrdinaryDate = (value) => !(value instanceof Date) || Math.abs(value.getUTCFullYear() - 5000) < 4000;
const FOR_FILES = { stray: 0, undefined: 0, allows: isOrdinaryDate };
const columnsOf = (rename) => Object.fromEntries(Object.entries(TABLE.fields).map(([name, t]) => [name, rename(t)]));

function csvOf(r, length) {
  const bad = r.pick([0, 0, 0.02]);
  const cell = (value) => {
    if (r.chance(bad / 4)) return r.pick(['oops', '1,2', '"', '']);
    const text = value instanceof Date ? value.toISOString() : String(value ?? '');
    return /[",\n]/.test(text) || r.chance(0.02) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  const rows = recordsOf(r, TABLE, length, FOR_FILES).map((row) => Object.values(row).map(cell));
  return [Object.keys(TABLE.fields), ...rows].join(r.pick(['\n', '\r\n']));
}

const JSON_ROW = { fields: { ...FLAT, ...NESTED } };
const BAD_JSON = ['{"i":1,}', '{"q":tru}', '{"q":"\\x"}', '{"q":01}', '{"q":12345678901234567891}', '[1', '{"s":"\t"}'];
const ODD_JSON = ['{"i":1,"i":2}', '{"\\u0073":"\\u0041"}', '{ "x" : 1e2 }', '7', 'null', '{"o":null}', '{"o":[]}', ''];

function jsonOf(r, length) {
  const [bad, odd] = [r.pick([0, 0, 0.02]), r.pick([0, 0.02])];
  const rows = recordsOf(r, JSON_ROW, length, { allows: (value) => !(Math.abs(value) >= 2 ** 53) });
  const lineOf = (row) => JSON.stringify(row, (_, value) => (typeof value === 'bigint' ? 1 : value)) ?? 'null';
  const rest = rows.map((row) => (r.chance(bad) ? r.pick(BAD_JSON) : r.chance(odd) ? r.pick(ODD_JSON) : lineOf(row)));
  return rest.join('\n');
}

async function parquetAt(path, r, length, sc) {
  const rows = recordsOf(r, TABLE, length, FOR_FILES);
  // Sorted row groups have statistics that can rule a filter out.
  const by = r.pick(['i', 'x', 'd', 's', 'b']);
  rows.sort((a, b) => Number(a[by] > b[by]) - Number(a[by] < b[by]));
  const columns = columnsOf((type) => type.replace('?', ''));
  await sc.parallelize(rows, 1).saveAsParquetFile(path, { columns, rowGroupSize: r.pick([16, 50, 1000]) });
}

/** For each kind of source, the type of its records and a maker of functions that open one on a context. */
export const SOURCES = {
  rows: inMemory({ fields: { ...TABLE.fields, ...NESTED } }),
  pairs: inMemory({ items: ['string', 'number'] }),
  keyedRows: inMemory({ items: [{ items: ['number', 'string?'] }, { fields: { x: 'number', d: 'date' } }] }),
  lines: {
    type: 'string',
    async make(r, length, path) {
      writeFileSync(path, linesOf(r, length).join('\n'));
      const minPartitions = r.pick([1, 1, 2]);
      return (sc) => sc.textFile(path, { minPartitions });
    },
  },
  csv: {
    type: TABLE,
    async make(r, length, path) {
      writeFileSync(path, csvOf(r, length));
      const options = { columns: TABLE.fields, onBadRecord: r.pick(['skip', 'skip', 'fail']), delimiter: ',' };
      return (sc) => sc.csvFile(path, options);
    },
  },
  json: {
    type: JSON_ROW,
    async make(r, length, path) {
      writeFileSync(path, jsonOf(r, length));
      const options = { layout: 'lines', onBadRecord: r.pick(['skip', 'skip', 'fail']) };
      return (sc) => sc.jsonFile(path, options);
    },
  },
  parquet: {
    type: TABLE,
    async make(r, length, path, writer) {
      await parquetAt(path, r, length, writer);
      const options = { int64: r.pick(['bigint', 'bigint', 'bigint', 'number']) };
      return (sc) => sc.parquetFile(path, options);
    },
  },
};

function inMemory(type) {
  return {
    type,
    async make(r, length) {
      const [records, partitions, made] = [recordsOf(r, type, length), r.pick([1, 1, 2, 3]), new Map()];
      return (sc) => made.get(sc) ?? made.set(sc, sc.parallelize(records, partitions)).get(sc);
    },
  };
}

/** Inputs of each kind, of these lengths. */
export async function makeInputs(r, folder, lengths, writer) {
  const inputs = {};
  for (const [kind, { make }] of Object.entries(SOURCES)) {
    inputs[kind] = [];
    for (const [n, length] of lengths.entries())
      inputs[kind].push(await make(r, length, join(folder, `${kind}-${n}`), writer));
  }
  return inputs;
}

export const EVENT = { fields: { ...FLAT, o: NESTED.o } };

/** JSON lines of a few shapes, some of which may come late or seldom. Only those with a `kind` lack more than nulls. */
export function eventsOf(r, length) {
  const shapes = r.several(1, r.pick([3, 3, 10]), (n) => {
    const isOther = n > 0 && r.chance(0.4);
    const lacking = Object.keys(EVENT.fields).filter((name) => (isOther || 'nm'.includes(name)) && r.chance(0.5));
    const more = { ...(isOther && { kind: n }), ...(r.chance(0.3) && { [`own${n}`]: { deep: `é ${n}` } }) };
    return { lacking, more, from: r.pick([0, 0, r.below(length)]), share: r.pick([1, 1, 0.01]) };
  });
  const odds = { allows: (value) => !(Math.abs(value) >= 2 ** 53), stray: 0, undefined: 0 };
  return recordsOf(r, EVENT, length, odds).map((row, n) => {
    const shape = r.pick(shapes);
    const { lacking, more } = n >= shape.from && r.chance(shape.share) ? shape : shapes[0];
    for (const name of lacking) delete row[name];
    return JSON.stringify({ ...row, ...more });
  });
}
