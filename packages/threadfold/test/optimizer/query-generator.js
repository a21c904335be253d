// Generates jobs in the shapes that the plan rules rewrite: joins, filters, groups that are folded, and sorts with a
// limit. Some of their lambdas throw, meet nulls or count their calls.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const WORDS = ['', 'a', 'ab', 'b', 'é', 'Zed', '10', '9'];
const FIELD_TYPES = {
  key: 'int',
  ref: 'int',
  n: 'int',
  x: 'float',
  s: 'text',
  day: 'date',
  opt: 'int?',
  note: 'text?',
};
const TABLES = ['a', 'b', 'c'];
const CSV_TYPES = {
  int: 'number',
  float: 'number',
  text: 'string',
  date: 'date',
  'int?': 'number?',
  'text?': 'string?',
};

/** Every table also has `id`, so that a spread of two rows must keep the right one. */
const fieldsOf = (table) => [
  { path: 'id', type: 'int' },
  { path: `${table}_row`, type: 'int', isRowNumber: true },
  ...Object.entries(FIELD_TYPES).map(([name, type]) => ({ path: `${table}_${name}`, type })),
];

function randomValue(r, type, keys) {
  if (type.endsWith('?')) return r.chance(0.15) ? null : randomValue(r, type.slice(0, -1), keys);
  if (type === 'int') return r.below(keys) - 1;
  if (type === 'float') return r.below(2000) / 7 - 40;
  return type === 'text' ? r.pick(WORDS) : new Date(Date.UTC(2024, 0, 1 + r.below(9)));
}

/** For each kind of source, a function that opens the tables in a context. */
export async function makeTables(r, folder, sc) {
  mkdirSync(folder, { recursive: true });
  const sources = { collection: {}, parquet: {}, csv: {}, json: {} };
  for (const [n, table] of TABLES.entries()) {
    const [fields, keys, partitions] = [fieldsOf(table), r.pick([6, 30, 200]), 1 + r.below(4)];
    const rows = Array.from({ length: [300, 40, 8][n] + r.below(9) }, (_, row) =>
      Object.fromEntries(
        fields.map(({ path, type, isRowNumber }) => [path, isRowNumber ? row : randomValue(r, type, keys)]),
      ),
    );
    const path = (extension) => join(folder, `${table}.${extension}`);
    const rdd = sc.parallelize(rows, partitions);
    await rdd.saveAsParquetFile(path('parquet'));
    await rdd.saveAsCsvFile(path('csv'));
    writeFileSync(path('json'), rows.map((row) => JSON.stringify(row)).join('\n'));
    const columns = Object.fromEntries(fields.map(({ path, type }) => [path, CSV_TYPES[type]]));
    sources.collection[table] = (context) => context.parallelize(rows, partitions);
    sources.parquet[table] = (context) => context.parquetFile(path('parquet'));
    sources.csv[table] = (context) => context.csvFile(path('csv'), { columns });
    sources.json[table] = (context) => context.jsonFile(path('json'));
  }
  return sources;
}

export class QueryGenerator {
  /** Of two lambdas that throw, either may fail first, so a job has at most one. */
  #mayThrow;

  constructor(r) {
    this.r = r;
    this.#mayThrow = r.chance(0.3);
  }

  #takeRisk() {
    const isTaken = this.#mayThrow && this.r.chance(0.3);
    this.#mayThrow &&= !isTaken;
    return isTaken;
  }

  #field(fields, row, ...types) {
    const found = fields.filter(({ type }) => types.includes(type));
    return found.length > 0
      ? `${row}.${this.r.pick(found).path}`
      : ({ text: "'a'", date: 'CUTOFF' }[types[0]] ?? '(1)');
  }

  #number(fields, row) {
    const { r } = this;
    const plain = () => this.#field(fields, row, 'int', 'float', 'int?');
    if (this.#takeRisk()) return `${this.#field(fields, row, 'text?')}.length`;
    return r.oneOf(
      plain,
      () => this.#field(fields, row, 'int'),
      () => `${plain()} * ${plain()}`,
      () => `(${plain()} ?? 3)`,
      () => `double(${plain()})`,
      () => `${this.#field(fields, row, 'int')} * 2 ** 50`,
    );
  }

  #test(fields, row, depth = 0) {
    const { r } = this;
    const field = (...types) => this.#field(fields, row, ...types);
    const inner = () => this.#test(fields, row, depth + 1);
    if (this.#takeRisk()) return `${field('text?')}.includes('a')`;
    if (depth < 2 && r.chance(0.55))
      return r.oneOf(
        () => `${inner()} && ${inner()}`,
        () => `${inner()} && ${inner()}`,
        () => `(${inner()} || ${inner()})`,
        () => `!(${inner()})`,
        () => `(${inner()} ? ${inner()} : ${inner()})`,
      );
    const comparison = () => r.pick(['<', '<=', '>', '>=', '!==', '!==', '===']);
    const note = field('text?');
    return r.oneOf(
      () => `${field('int', 'int?')} ${comparison()} ${r.pick([0, 2, 5, 20, 'LIMIT', -1])}`,
      () => `${this.#number(fields, row)} ${comparison()} ${this.#number(fields, row)}`,
      () => `${field('text', 'text?')} ${comparison()} '${r.pick(WORDS)}'`,
      () => `${field('date')} ${r.pick(['<', '>='])} ${r.pick(['CUTOFF', "new Date('2024-01-04')"])}`,
      () => `${field('int?', 'text?')} ${r.pick(['!== null', '== null', '!== undefined', '=== undefined'])}`,
      () => `${r.pick(['[0, 1, 3, null].includes', 'IDS.has'])}(${field('int', 'int?')})`,
      () => `(${note} != null && ${note}.length < 2)`,
      () => `1 / ${field('int')} > 0`,
      () => `${field('text')}.split('').${r.pick(['pop()', 'shift()', 'reverse()[0]'])} !== 'b'`,
    );
  }

  #filter(fields, parameter = 'r', row = 'r') {
    const { r } = this;
    const test = this.#test(fields, row);
    if (r.chance(0.07)) return `.filter((${parameter}) => { calls.add(1); return ${test}; })`;
    if (row === 'r' && r.chance(0.05)) return `.filter((r) => { r.b_n = r.id; return ${test}; })`;
    if (r.chance(0.15))
      return `.filter((${parameter}) => { if (${this.#test(fields, row, 1)}) return false; return ${test}; })`;
    return `.filter((${parameter}) => ${test})`;
  }

  #keyOf(fields, kind) {
    const field = (...types) => this.#field(fields, 'r', ...types);
    if (kind === 'tuple') return `[${field('int')} % 3, ${field('text')}]`;
    if (kind === 'signed') return `${field('int')} * ${field('int')}`;
    return kind === 'text' ? field('text', 'text?') : field('int', 'int', 'int?');
  }

  #partitions() {
    return this.r.chance(0.3) ? `, ${1 + this.r.below(4)}` : '';
  }

  /** An RDD of rows, as source text, with the fields of its rows. */
  rows(depth, tables = TABLES) {
    const { r } = this;
    if (depth === 0) {
      const table = r.pick(tables);
      return { code: `open('${table}')`, fields: fieldsOf(table), table };
    }
    const input = this.rows(depth - 1, tables);
    const then = (code, fields = input.fields) => ({ code: `${input.code}\n    ${code}`, fields });
    const joined = () => this.#join(input, depth);
    const filtered = () => then(this.#filter(input.fields));
    return r.oneOf(
      joined,
      joined,
      joined,
      filtered,
      filtered,
      () => this.#aggregate(input),
      () => {
        const added = { path: `m${depth}`, type: 'float' };
        const effect = r.chance(0.1) ? 'calls.add(1), ' : '';
        const code = `.map((r) => (${effect}{ ...r, ${added.path}: ${this.#number(input.fields, 'r')} }))`;
        return then(code, [...input.fields, added]);
      },
      () => then(`.union(${input.code}${this.#filter(input.fields)})`),
      () =>
        then(
          r.oneOf(
            () => '.cache()',
            () => '.coalesce(2)',
            () => '.repartition(3)',
            () => '.sample(false, 0.8, 7)',
            () => `.distinctBy((r) => ${this.#keyOf(input.fields, 'int')})`,
            () =>
              `.keyBy((r) => ${this.#keyOf(input.fields, 'int')}).reduceByKey((p, q) => (p.id < q.id ? q : p)).values()`,
          ),
        ),
    );
  }

  #join(left, depth) {
    const { r } = this;
    const right = this.rows(r.below(Math.min(depth, 3)), ['b', 'c']);
    const kind = r.pick(['int', 'int', 'int', 'signed', 'text', 'tuple']);
    const keyed = ({ code, fields }) => `${code}.keyBy((r) => ${this.#keyOf(fields, kind)})`;
    const type = r.pick(['join', 'join', 'join', 'leftOuterJoin', 'rightOuterJoin', 'fullOuterJoin', 'subtractByKey']);
    let code = `${keyed(left)}\n    .${type}(${keyed(right)}${this.#partitions()})`;
    if (r.chance(0.2) && kind !== 'tuple') code += this.#filter([{ path: 'k', type: 'int?' }], '[k]', '({ k })');
    if (type === 'subtractByKey') return { code: `${code}.values()`, fields: left.fields };
    if (type === 'join' && r.chance(0.3)) {
      const nested = right.fields.map((field) => ({ ...field, path: `o${depth}.${field.path}` }));
      return { code: `${code}.map(([, [l, r]]) => ({ ...l, o${depth}: r }))`, fields: [...left.fields, ...nested] };
    }
    const optional = ({ fields }, mayBeMissing) =>
      fields.flatMap(({ path, type }) =>
        !mayBeMissing
          ? [{ path, type }]
          : path.includes('.')
            ? []
            : [{ path, type: type.startsWith('text') ? 'text?' : 'int?' }],
      );
    const merged = [...optional(left, /right|full/.test(type)), ...optional(right, /left|full/.test(type))];
    // A nested row of the right side hides one of the same name on the left.
    const fields = merged.filter(
      ({ path }) => !path.includes('.') || !right.fields.some((each) => each.path.includes('.')),
    );
    return { code: `${code}.map(([, [l, r]]) => ${r.pick(['({ ...l, ...r })', 'Object.assign({}, l, r)'])})`, fields };
  }

  /** Joins a to b and the result to c, by a key of b. The last join can then run first. */
  #joinChain() {
    const { r } = this;
    const filter = (fields) => (r.chance(0.3) ? this.#filter(fields) : '');
    const link = (from, to) =>
      `.keyBy((r) => r.${from}_${r.pick(['key', 'ref', 'opt'])}).join(open('${to}').keyBy((r) => r.${to}_row))` +
      '.map(([, [l, r]]) => ({ ...l, ...r }))';
    const fields = TABLES.flatMap(fieldsOf);
    const between = filter([...fieldsOf('a'), ...fieldsOf('b')]);
    return { code: `open('a')\n    ${link('a', 'b')}${between}\n    ${link('b', 'c')}${filter(fields)}`, fields };
  }

  #fold(fields) {
    const { r } = this;
    const [number, test] = [() => this.#number(fields, 'r'), () => this.#test(fields, 'r', 1)];
    const list = r.chance(0.25) ? `rows.filter((r) => ${test()})` : 'rows';
    return r.oneOf(
      () => `${list}.length`,
      () => `${list}.reduce((s, r) => s + ${number()}, 0)`,
      () => `${list}.reduce((s, r) => s + ${this.#field(fields, 'r', 'int', 'int?')}, 0) / rows.length`,
      () => `rows.map((r) => ${number()}).reduce((p, q) => p * 0.5 + q)`,
      () => `Math.${r.pick(['max', 'min'])}(...${list}.map((r) => ${number()}))`,
      () => `new Set(${list}.map((r) => ${this.#field(fields, 'r', 'int?', 'text')})).size`,
      () => `Number(${list}.${r.pick(['some', 'every'])}((r) => ${test()}))`,
      () => `(rows.find((r) => ${test()})?.id ?? rows[0].id + rows.at(-1).id)`,
      () => `rows.reduce((t, r) => ({ n: t.n + 1, s: t.s + ${number()} }), { n: 0, s: 0 }).s`,
      () => `rows.reduce((p, q) => (q.id > p.id ? q : p)).id`,
      () =>
        `(() => { let s = 0, n = 0; for (const r of rows) { if (${test()}) n++; s += ${number()}; } return s - n; })()`,
    );
  }

  #aggregate({ code, fields }) {
    const { r } = this;
    const kind = r.pick(['int', 'int', 'signed', 'text']);
    const grouped = `${code}\n    .groupBy((r) => ${this.#keyOf(fields, kind)}${this.#partitions()})`;
    if (r.chance(0.2)) {
      const score = this.#field(fields, '$', 'int', 'float', 'int?');
      const [p, q] = r.pick(['pq', 'qp']);
      const tieBreaker = r.chance(0.4) ? ` || ${q}.id - ${p}.id` : '';
      const comparator = `(p, q) => ${score.replace('$', p)} - ${score.replace('$', q)}${tieBreaker}`;
      const top = `${r.pick(['rows', '[...rows]'])}.sort(${comparator}).slice(0, ${r.pick(['1', '2', '3', 'rows.length - 1'])})`;
      return { code: `${grouped}.flatMapValues((rows) => ${top}).values()`, fields };
    }
    const folds = r.several(1, 3, (n) => `f${n}: ${this.#fold(fields)}`);
    const having = r.chance(0.2) ? `.filter(([, rows]) => ${this.#fold(fields)} > 1)` : '';
    const made = r.oneOf(
      () => `.map(([k, rows]) => ({ k, id: 1, ${folds} }))`,
      () => `.mapValues((rows) => ({ id: 1, ${folds} })).map(([k, v]) => ({ k, ...v }))`,
    );
    const key = { path: 'k', type: kind === 'text' ? 'text?' : 'int?' };
    const results = folds.map((_, n) => ({ path: `f${n}`, type: 'float' }));
    return { code: grouped + having + made, fields: [key, { path: 'id', type: 'int' }, ...results] };
  }

  #action(fields) {
    const { r } = this;
    const filter = r.chance(0.7) ? this.#filter(fields) : '';
    const number = () => this.#number(fields, 'r');
    const sorted = () => {
      const direction = r.pick(['true', 'false', '[false, true]']);
      const key = r.oneOf(number, () => `[${this.#field(fields, 'r', 'text')}, ${number()}]`);
      return `.sortBy((r) => ${key}, ${direction})${r.pick(['', '.map((r) => r.id)'])}.take(${r.pick([1, 3, 50])})`;
    };
    return (
      filter +
      r.oneOf(
        () => '.glom().collect()',
        () => `.map((r) => [r.id, ${number()}]).collect()`,
        () => '.count()',
        () => `.map((r) => Number(${number()})).sum()`,
        () => `.map((r) => [r.id, Number(${number()})]).reduceByKey((p, q) => p + q).collect()`,
        sorted,
        () => `.${r.pick(['top', 'takeOrdered'])}(${r.pick([1, 5])}, (r) => ${number()})`,
      )
    );
  }

  /** A job of several actions on one RDD, so that later ones meet the shuffles that earlier ones have stored. */
  job() {
    const { code, fields } = this.r.chance(0.1) ? this.#joinChain() : this.rows(this.r.below(5));
    const actions = this.r.several(1, 3, () => `await rdd${this.#action(fields)}`);
    return `async (open, calls) => {
  const [LIMIT, IDS, CUTOFF] = [3, new Set([1, 2, 4]), new Date('2024-01-06')];
  const double = (n) => n * 2;
  const rdd = ${code};
  return [\n    ${actions.join(',\n    ')},\n  ];\n}`;
  }
}
