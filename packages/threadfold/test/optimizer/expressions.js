export const LEAVES = ['number', 'number', 'string', 'string', 'boolean', 'date', 'bigint'];

const LITERALS = {
  number: ['0', '1', '2', '3', '7', '-1', '-0', '0.5', '50', '100.25', '2024', 'NaN', '1e21', 'limit', 'rates.vat'],
  string: ["''", "'a'", "'b'", "'red'", "';'", "' '", "'12'", "'w2'", "'é'", "'😀'", "'`\\'\\n'", 'word', 'rates.name'],
  boolean: ['true', 'false'],
  date: ['cutoff', "new Date('2024-06-01')", 'new Date(2024, 2, 10)', 'new Date(NaN)'],
  bigint: ['0n', '2n', '-1n', '9007199254740993n'],
};
const PATTERNS = ['/\\W+/', '/\\s+/', '/[;,]/', '/ /', '/[^a-z]+/i', '/\\d/', '/;|,/', '/\\P{L}+/u', '/x*/', 'blanks'];
const MATCHED = ['/^(\\w+);(\\S+)/', '/(\\d+)\\.?(\\d*)/', '/^([^;]*);?(.*)$/', '/^(\\w)(b)?/i', '/(.)(.)/s', 'entry'];
const DATE_PARTS = 'FullYear Month Date Day Hours Minutes Seconds Milliseconds'.split(' ');

/** What every generated program captures. `seen` and `counted` change as they are used. */
export const CAPTURED = `
  const limit = 40, word = 'ab', cutoff = new Date('2024-03-01T12:00:00Z'), blanks = / +/, entry = /^(?<name>[a-z]+)\\W(\\w*)/;
  const rates = { vat: 0.2, name: 'Red fox', a: 1, b: 2 }, steps = [10, 20, 30], names = new Set(['a', 'red', 3]);
  const prices = new Map([['a', 1.5], ['red', 2], [1, 3]]), everyOther = /a/g;
  const seen = { count: 0 }, counted = { calls: 0, get next() { return ++this.calls % 5; } };`;

/** Every place within a variable, with its type. */
export function placesIn(code, type) {
  const parts = type.items?.map((item, n) => [`${code}[${n}]`, item]) ?? [];
  for (const [name, field] of Object.entries(type.fields ?? {})) parts.push([`${code}.${name}`, field]);
  return [{ code, type }, ...parts.flatMap(([inner, part]) => placesIn(inner, part))];
}

/** Writes expressions that mostly have the type asked for, over some `places`. */
export class Expressions {
  /** `wild` is the chance of something that a compiler must not take at face value. */
  constructor(random, places, helpers, wild) {
    Object.assign(this, { r: random, places, helpers, wild });
  }

  with(places) {
    return new Expressions(this.r, [...this.places, ...places], this.helpers, this.wild);
  }

  of(type, depth = 2) {
    const { r } = this;
    const same = this.places.filter((place) => JSON.stringify(place.type) === JSON.stringify(type));
    if (same.length > 0 && r.chance(depth > 0 ? 0.4 : 0.85)) return r.pick(same).code;
    if (type.items) return `[${type.items.map((item) => this.of(item, depth - 1)).join(', ')}]`;
    if (type.fields) return this.#object(type, depth);
    if (r.chance(this.wild)) return this.#wild(type, depth);
    if (type.endsWith('?'))
      return `(${this.of('boolean', depth - 1)} ? ${this.of(type.slice(0, -1), depth - 1)} : null)`;
    const optional = this.places.filter((place) => place.type === `${type}?`);
    if (optional.length > 0 && r.chance(0.15))
      return `(${r.pick(optional).code}${r.pick([' ?? ', ' ?? ', ' || ', ' && '])}${this.of(type, 0)})`;
    if (depth <= 0) return `(${r.pick(LITERALS[type])})`;
    const e = (inner) => this.of(inner, depth - 1);
    if (r.chance(0.08)) return `(${e('boolean')} ? ${e(type)} : ${e(type)})`;
    const helper = r.chance(0.1) && this.helpers.find(({ returns, takes }) => returns === type && this.#has(takes));
    return helper ? `${helper.name}(${e(helper.takes)})` : `(${r.pick(FORMS[type])(e, r, this)})`;
  }

  #has(type) {
    return typeof type === 'string' || this.places.some((place) => place.type === type);
  }

  #object({ fields }, depth) {
    const property = ([name, type]) =>
      this.r.chance(this.wild)
        ? `get ${name}() { return ${this.of(type, 0)}; }`
        : `${name}: ${this.of(type, depth - 1)}`;
    return `({ ${Object.entries(fields).map(property).join(', ')} })`;
  }

  /** Any place at all, whatever its type. */
  any() {
    return this.places.length > 0 ? this.r.pick(this.places).code : 'undefined';
  }

  #wild(type, depth) {
    const { r } = this;
    const usual = () => this.of(type, depth - 1);
    return r.oneOf(
      () => this.any(),
      () => this.of(r.pick(LEAVES), depth - 1),
      () => `(seen.count++ % 3 ? ${usual()} : ${usual()})`,
      () => `(counted.next > 1 ? ${usual()} : ${usual()})`,
      () => `(everyOther.test(${this.of('string', 0)}) ? ${usual()} : ${usual()})`,
      () => `(rates.a = ${this.of('number', 0)}, ${usual()})`,
      () => `(calls.add(1), ${usual()})`,
      () => `(Object.keys(${this.any()} ?? 0).length > 3 ? ${usual()} : ${usual()})`,
      () => `('x' in Object(${this.any()}) ? ${usual()} : ${usual()})`,
      () => `structuredClone(${usual()})`,
      () => `${this.any()}${r.pick(['?.', '?.', '.'])}${r.pick(['missing', 'length', 'constructor', 'a', 'toString'])}`,
      () => r.pick(['null', 'undefined']),
    );
  }
}

const mixed = (e, r) => e(r.pick(LEAVES));
const splitOf = (e, r) =>
  `${e('string')}${r.pick(['', '', '.toLowerCase()', '.trim()'])}.split(${r.pick(["';'", "' '", "', '", "'é'", "''", ...PATTERNS])})`;

/** An array of strings. */
export function piecesOf(e, r) {
  const after = ['.filter(Boolean)', '.map((p) => p.trim())', '.filter((p) => p.length > 1)', '.map((p, n) => p + n)'];
  const run = r.pick(['/\\w+/g', '/[a-z]+/gi', '/[^;\\s]+/g', '/\\p{L}+/gu', '/\\S+/g', '/[^^a]+/g', '/\\d/g']);
  const runs = () => `(${e('string')}${r.pick(['', '.toLowerCase()'])}.match(${run}) ${r.pick(['??', '||'])} [])`;
  return (r.chance(0.2) ? runs() : splitOf(e, r)) + r.several(0, 2, () => r.pick(['', ...after])).join('');
}

export const matchOf = (e, r) =>
  r.chance(0.5) ? `${e('string')}.match(${r.pick(MATCHED)})` : `${r.pick(MATCHED)}.exec(${e('string')})`;

const FORMS = {
  number: [
    (e, r) => `${e('number')} ${r.pick(['+', '-', '*', '/', '%'])} ${e('number')}`,
    (e, r) => `${e('number')} ${r.pick(['+', '-', '*', '**', '|', '&', '^', '<<', '>>', '>>>'])} ${e('number')}`,
    (e, r) => `${r.pick(['-', '+', '~'])} ${e(r.pick(['number', 'string', 'boolean', 'date']))}`,
    (e, r) => `Math.${r.pick(['abs', 'floor', 'round', 'trunc', 'sign', 'sqrt', 'ceil'])}(${e('number')})`,
    (e, r) => `Math.${r.pick(['min', 'max'])}(${e('number')}, ${e(r.pick(['number', 'number?']))})`,
    (e, r) => `${r.pick(['Number', 'parseFloat', 'parseInt', 'Number.parseFloat'])}(${e('string')})`,
    (e, r) => `parseInt(${e('string')}, ${r.pick(['10', '16', '0'])})`,
    (e, r) => `Number(${mixed(e, r)})`,
    (e) => `${e('string')}.length`,
    (e, r) => `${e('string')}.${r.pick(['indexOf', 'lastIndexOf'])}(${e('string')})`,
    (e, r) => `${e('string')}.charCodeAt(${r.below(3)})`,
    (e, r) => `${e('date')}.get${r.pick(['', 'UTC'])}${r.pick(DATE_PARTS)}()`,
    (e) => `${e('date')}.getTime()`,
    (e) => `${e('date')} - ${e('date')}`,
    (e) => `${e('number?')} * 2`,
    (e, r) => `${piecesOf(e, r)}.length`,
    (e, r) => `${splitOf(e, r)}.map(Number)[${r.below(2)}]`,
    (e, r) => `${r.pick([`rates[${e('string')}]`, `steps[${e('number')}]`, `prices.get(${mixed(e, r)})`])} ?? 0`,
    (e) => `[${e('number')}, ${e('number')}].reduce((p, q) => p + q, 0)`,
    () => 'rates.a',
    (_, r, { places }) => `${r.pick(places.filter(({ type }) => type.isList))?.code ?? 'steps'}.length`,
  ],
  string: [
    (e, r) => `\`\${${mixed(e, r)}}${r.pick(['', '|', '-'])}\${${e(r.pick(['string', 'number', 'string?']))}}\``,
    (e, r) => `${e('string')} + ${e(r.pick(['string', 'number', 'number?', 'bigint', 'boolean']))}`,
    (e, r) => `${e('string')}.${r.pick(['toLowerCase', 'toUpperCase', 'trim', 'trimStart'])}()`,
    (e, r) => `${e('string')}.${r.pick(['slice', 'substring'])}(${r.several(1, 2, () => r.below(6) - 1)})`,
    (e, r) =>
      `((u) => u.${r.pick(['slice', 'substring'])}(${r.pick(['0, #', '# + 1', '#', '1, #', '# + 2']).replace('#', `u.${r.pick(['indexOf', 'lastIndexOf'])}(${r.pick(["';'", "', '", "'é'"])})`)}))(${e('string')})`,
    (e, r) => `${e('string')}[${r.below(2)}] ?? ''`,
    (e, r) => `${e('string')}.replace(${r.pick(["'a'", '/a/g', '/(\\w)/'])}, ${r.pick(["''", "'$&$1'", e('string')])})`,
    (e) => `${e('string')}.padStart(3, '0')`,
    (e) =>
      `((u) => { let all = ''; for (const m of u.matchAll(/(\\w)(a)?/g)) all += m[1] + m[2] + m.index; return all; })(${e('string')})`,
    (e) => `${e('string')}.match(/a.|\\d/g)?.join('+') ?? 'none'`,
    (e, r) => `${piecesOf(e, r)}[${r.below(3)}]${r.pick(['', " ?? 'none'", " ?? 'none'"])}`,
    (e, r) => `${matchOf(e, r)}?.${r.pick(['[0]', '[1]', '[2]', 'groups?.name'])} ?? 'none'`,
    (e, r) => `String(${e(r.pick(['number', 'bigint', 'boolean', 'string?']))})`,
    (e, r) =>
      `JSON.stringify(${r.pick([`[${mixed(e, r)}, ${e('string?')}]`, `{ 2: ${e('number')}, 1: ${e('string')} }`])})`,
    (e, r) => `${e('date')}.${r.pick(['toDateString()', 'toUTCString()', 'toString()'])}`,
    (e, r) => `${e('number')}.toFixed(${r.below(3)})`,
    (e, r) => `${e('date')}.toISOString()${r.pick(['', ".split('T')[0]", `.slice(0, ${4 + r.below(16)})`])}`,
    (e, r) => `[${e('string')}, ${e(r.pick(['number', 'string?']))}].join(${r.pick(['', "'/'"])})`,
    (_e, _r, { places }) => `typeof ${places.at(-1)?.code ?? 'limit'}`,
  ],
  boolean: [
    ...['number', 'number', 'string', 'date', 'bigint', 'number?'].map(
      (type) => (e, r) => `${e(type)} ${r.pick(['<', '<=', '>', '>=', '===', '!=='])} ${e(type.replace('?', ''))}`,
    ),
    (e, r) => `${mixed(e, r)} ${r.pick(['<', '>=', '==', '!=', '==='])} ${mixed(e, r)}`,
    (e, r) => `${e(`${r.pick(LEAVES)}?`)} ${r.pick(['==', '!=', '===', '!=='])} ${r.pick(['null', 'undefined'])}`,
    (e, r) => `${e('boolean')} ${r.pick(['&&', '||'])} ${e('boolean')}`,
    (e, r) => `${r.pick(['!', '!!'])}${e(r.pick([...LEAVES, 'string?', 'number?']))}`,
    (e, r) => `${e('string')}.${r.pick(['startsWith', 'endsWith', 'includes'])}(${e('string')})`,
    (e, r) => `${r.pick(PATTERNS)}.test(${e('string')})`,
    (e, r) =>
      `${r.pick(['isNaN', 'Number.isNaN', 'Number.isFinite', 'Number.isInteger'])}(${e(r.pick(['number', 'date']))})`,
    (e, r) => `names.has(${mixed(e, r)})`,
    (e) => `['a', 'red', 1].includes(${e('string')})`,
    (e) => `steps.some((step) => step > ${e('number')})`,
  ],
  date: [
    (e, r) => `new Date(${e(r.pick(['number', 'date', 'string']))})`,
    (e) => `new Date(${e('date')}.getTime() + ${e('number')} * 3600000)`,
    (e) => `new Date(Date.UTC(2024, ${e('number')}))`,
    (e) => `new Date(new Date(${e('date')}).setUTCHours(0, 0, 0, 0))`,
  ],
  bigint: [
    (e, r) => `${e('bigint')} ${r.pick(['+', '*', '-', '%', '&'])} ${e('bigint')}`,
    (e) => `BigInt(${e('number')} | 0)`,
    (e) => `-${e('bigint')}`,
  ],
};
