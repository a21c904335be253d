// Generates the source of imperative lambdas over nested orders: loops, lists of objects, Sets, Maps and classes.
// Expressions are typed, so that most of them succeed and are compiled.

/** What the generated lambdas capture. */
export const PRELUDE = `
const WEIGHTS = [0.5, -1, 2, 0.25];
const LONG = Array.from({ length: 100 }, (_, n) => (n * 7) % 13);
const MATRIX = Array.from({ length: 40 }, (_, n) => [n, n / 2, -n]);
const PRICES = new Map([['a', { rate: 2, tiers: [1, 5] }], ['bb', { rate: 0.5, tiers: [] }], ['é', { rate: 3, tiers: [9] }]]);
const KNOWN = { a: 1, ccc: 3 };
class Line {
  note = 'new';
  constructor({ sku, quantity, price }) { this.sku = sku; this.quantity = quantity; this.price = price; }
  get total() { return this.quantity * this.price; }
  scaled(by) { return new Line({ sku: this.sku, quantity: this.quantity * by, price: this.price }); }
  static of(item) { return new this(item); }
}
class TaxedLine extends Line {
  constructor(item, tax) { super(item); this.tax = tax; }
  get total() { return super.total + this.tax; }
}
class Tally {
  count = 0;
  sum = 0;
  add(n) { this.count++; this.sum += n; return this; }
}
function checked(n) { if (n === 3) throw new RangeError('three'); return n; }
function parsed(line) { try { return JSON.parse(line); } catch { return null; } }
const opaque = (value) => Reflect.apply((x) => x, null, [value]);
`;

const LIST_OF = { number: 'numbers', string: 'strings', item: 'items' };
const TYPES = ['number', 'string', 'item', 'numbers', 'strings', 'items'];

/** The variables in scope, by type. `o` is always an order. */
export class Scope {
  constructor(r, variables = [], names = { count: 0 }) {
    Object.assign(this, { r, variables, names });
  }

  with(type, isMutable = false) {
    const name = `v${this.names.count++}`;
    return [name, new Scope(this.r, [...this.variables, { name, type, isMutable }], this.names)];
  }

  of(type, depth) {
    const known = this.variables.filter((variable) => variable.type === type);
    if (known.length > 0 && this.r.chance(depth > 0 ? 0.35 : 0.75)) return this.r.pick(known).name;
    return depth > 0 ? `(${this.r.oneOf(...COMPOUND[type](this, depth - 1))})` : this.r.pick(SIMPLE[type]);
  }

  /** An arrow function from an item, and maybe its index. */
  callback(from, to, depth) {
    const [item, inner] = this.with(from);
    if (this.r.chance(0.8)) return `(${item}) => ${inner.of(to, depth)}`;
    const [index, innermost] = inner.with('number');
    return `(${item}, ${index}) => ${innermost.of(to, depth)}`;
  }

  /** Applies `use` to a list of any type, and to the type of its items. */
  overList(depth, use) {
    const type = this.r.pick(Object.keys(LIST_OF));
    return use(this.of(LIST_OF[type], depth), type);
  }

  /** A function body that ends with what `result` gives for its last scope. */
  body(depth, result) {
    let [scope, text] = [this, ''];
    for (let n = 1 + this.r.below(3); n > 0; n--) {
      const type = this.r.pick(TYPES);
      const value = type.endsWith('s') && this.r.chance(0.4) ? '[]' : scope.of(type, depth);
      const [name, inner] = scope.with(type, true);
      [scope, text] = [inner, `${text} let ${name} = ${value};`];
    }
    return `{ ${text} ${this.r.several(1, 3, () => scope.statement(depth + 1, false)).join(' ')} return ${result(scope)}; }`;
  }

  statement(depth, isInLoop) {
    const { r } = this;
    const { name, type } = r.pick(this.variables.filter(({ isMutable }) => isMutable));
    const itemType = Object.keys(LIST_OF).find((key) => LIST_OF[key] === type);
    const small = (wanted) => this.of(wanted, r.below(2));
    const block = (scope, inLoop = true) =>
      `{ ${r.several(1, 2, () => scope.statement(depth - 1, inLoop)).join(' ')} }`;
    if (depth > 0 && r.chance(0.7)) {
      const [counter, counting] = this.with('number');
      return r.oneOf(
        () => `if (${this.of('boolean', 1)}) ${block(this, isInLoop)} else ${block(this, isInLoop)}`,
        () => `try ${block(this, isInLoop)} catch { ${this.statement(0, isInLoop)} }`,
        () =>
          `for (let ${counter} = 0; ${counter} < ${r.pick(['3', '40', 'o.sizes.length', 'o.id % 4'])}; ${counter}++) ${block(counting)}`,
        () => `{ let ${counter} = o.id % 9; while ((${counter} >>= 1) > 0) ${block(counting)} }`,
        ...Array(3).fill(() =>
          this.overList(1, (list, each) => {
            const [item, inner] = this.with(each);
            // The copy keeps a loop that pushes to its own list from running for ever.
            return r.chance(0.7)
              ? `for (const ${item} of ${list}.slice(0, 6)) ${block(inner)}`
              : `${list}.forEach((${item}) => ${block(inner, false)});`;
          }),
        ),
      );
    }
    if (isInLoop && r.chance(0.15)) return `if (${this.of('boolean', 1)}) ${r.pick(['break', 'continue'])};`;
    if (isInLoop && r.chance(0.1)) return `if (${this.of('boolean', 1)}) return ${r.pick(['o.id', 'o.tags'])};`;
    // Code that cannot be compiled, in the middle of loops and branches that can.
    if (!type.endsWith('s') && r.chance(0.12)) return `${name} = opaque(${small(type)});`;
    if (type === 'number') return `${name} ${r.pick(['=', '+=', '+='])} ${small('number')};`;
    if (type === 'string')
      return r.oneOf(
        () => `${name} = ${small('string')}.slice(0, 9);`,
        () => `${name} += 'x';`,
      );
    if (type === 'item') return r.chance(0.8) ? `${name} = ${small('item')};` : `${name}.quantity++;`;
    return r.oneOf(
      ...Array(4).fill(() => `if (${name}.length < 50) ${name}.push(${small(itemType)});`),
      () => `if (${name}.length > 1) ${name}[${r.pick(['0', '1', `${name}.length - 1`])}] = ${small(itemType)};`,
      () => `${name}.${r.pick(['pop', 'reverse'])}();`,
      () => `${name} = ${small(type)}.slice(0, 9);`,
    );
  }

  /** A value of any shape, for a result. */
  record(depth) {
    const { r } = this;
    const part = () =>
      r.chance(0.2) && depth > 0 ? this.record(depth - 1) : this.of(r.pick([...TYPES, 'boolean']), depth);
    return r.oneOf(
      part,
      part,
      () => `[${part()}, ${part()}]`,
      () => `({ a: ${part()}, b: ${part()} })`,
      () => `({ ...o, extra: ${part()} })`,
      () => `({ a: ${part()}, ...(${this.of('boolean', 1)} && { b: ${part()} }) })`,
      () => `(() => { const out = { a: ${part()} }; if (${this.of('boolean', 1)}) out.b = ${part()}; return out; })()`,
      () => `(({ items, coupon, ...rest }) => ({ ...rest, part: ${part()} }))(o)`,
      () => `${this.of('items', depth)}.map((item) => ({ sku: item.sku, tags: ${this.of('strings', 0)} }))`,
      () => `(${this.of('boolean', 1)} ? ${part()} : null)`,
    );
  }
}

const SIMPLE = {
  number: ['o.id', 'o.user.score', 'o.items.length', '2', '0.5', '(o.coupon?.percent ?? 0)', 'o.vector[1]'],
  string: ['o.user.name', "'a'", 'o.text'],
  boolean: ['o.id % 2 === 0', "'coupon' in o", 'o.user.score > 1', 'o.coupon === undefined', 'o.items.length > 1'],
  item: ["({ sku: 'a', quantity: o.id % 3, price: 2 })", "(o.items[0] ?? { sku: 'z', quantity: 0, price: 1 })"],
  numbers: ['o.sizes', 'o.vector', '[o.id, 1]', 'o.sizes'],
  strings: ['o.tags', "o.text.split(' ')", "['a', o.user.name]"],
  items: ['o.items'],
};

/** What can be done with a list of any type. */
const ofList = (s, d, type) => {
  const list = () => s.of(LIST_OF[type], d);
  return [
    () => `${list()}.filter(${s.callback(type, 'boolean', d)})`,
    () => s.overList(d, (source, from) => `${source}.map(${s.callback(from, type, d)})`),
    () => s.overList(d, (source, from) => `${source}.flatMap(${s.callback(from, LIST_OF[type], 0)})`),
    () => `${list()}.${s.r.pick(['slice(1)', 'slice(-2)', 'slice(0, o.id % 3)', 'toReversed()', 'reverse()'])}`,
    () =>
      s.r.oneOf(
        () => `[...${list()}, ${s.of(type, d)}]`,
        () => `${list()}.concat(${list()})`,
      ),
    () => `${s.of('boolean', d)} ? ${list()} : ${s.r.pick(['[]', list()])}`,
    () => `Array.from({ length: o.id % 5 }, () => ${s.of(type, d)})`,
    () => `(() => ${s.body(0, (inner) => inner.of(LIST_OF[type], 0))})()`,
  ];
};

const COMPOUND = {
  number: (s, d) => [
    () => `${s.of('number', d)} ${s.r.pick(['+', '-', '*'])} ${s.of('number', d)}`,
    () => `${s.of('item', d)}.${s.r.pick(['quantity', 'price'])}`,
    () => s.overList(d, (list) => `${list}.length`),
    () => s.overList(d, (list, type) => `${list}.findIndex(${s.callback(type, 'boolean', d)})`),
    () =>
      s.overList(d, (list, type) => {
        const [item, inner] = s.with(type);
        return `${list}.reduce((sum, ${item}) => sum + ${inner.of('number', d)}, 0)`;
      }),
    () => `Math.max(0, ...${s.of('numbers', d)})`,
    () => `${s.of('numbers', d)}${s.r.pick(['[0]', '.at(-1)', '[o.id % 3]'])} ?? -1`,
    () => `new Set(${s.of(s.r.pick(['numbers', 'strings']), d)}).size`,
    () => `${s.r.pick(['Line.of(', 'new Line('])}${s.of('item', d)})${s.r.pick(['', '.scaled(2)'])}.total`,
    () => `new TaxedLine(${s.of('item', d)}, ${s.of('number', d)}).total`,
    () => `${s.of('numbers', d)}.reduce((tally, n) => tally.add(n), new Tally()).sum`,
    () => `PRICES.get(${s.of('string', d)})?.${s.r.pick(['rate', 'tiers.length', 'tiers[0]'])} ?? 0`,
    () => s.r.pick(['LONG[o.id % 100]', 'MATRIX[o.id % 40][1]', 'MATRIX.reduce((sum, row) => sum + row[o.id % 3], 0)']),
    () => 'o.vector.reduce((sum, x, d) => sum + x * (WEIGHTS[d] ?? 1), 0)',
    () => `${s.r.pick(['checked', 'checked', 'opaque'])}(${s.of('number', d)})`,
    () => `(() => ${s.body(0, (inner) => inner.of('number', 0))})()`,
  ],
  string: (s, d) => [
    () => `${s.of('item', d)}.sku`,
    () => `${s.of(s.r.pick(['strings', 'numbers']), d)}.join('-')`,
    () => `${s.of('strings', d)}${s.r.pick(['[0]', '.at(-1)', '.pop()'])} ?? ''`,
    () => `${s.of('string', d)}.${s.r.pick(['toLowerCase()', 'trim()', 'slice(0, 2)'])}`,
    () => `${s.of('string', d)} + ${s.of('number', d)}`,
  ],
  boolean: (s, d) => [
    () => `${s.of('number', d)} ${s.r.pick(['<', '>=', '==='])} ${s.of('number', d)}`,
    () => `${s.of('string', d)} ${s.r.pick(['<', '===', '!=='])} ${s.of('string', d)}`,
    () => s.overList(d, (list, type) => `${list}.${s.r.pick(['some', 'every'])}(${s.callback(type, 'boolean', d)})`),
    () => s.overList(d, (list, type) => `${list}.includes(${s.of(type, d)})`),
    () => `${s.of('item', d)} ${s.r.pick([`=== ${s.of('item', d)}`, 'instanceof Line'])}`,
    () =>
      s.r.oneOf(
        () => `${s.of('string', d)} in KNOWN`,
        () => `new Set(${s.of('strings', d)}).has('a')`,
      ),
  ],
  item: (s, d) => [
    () => `{ sku: ${s.of('string', d)}, quantity: ${s.of('number', d)}, price: 1.5 }`,
    () => `{ ...${s.of('item', d)}, price: ${s.of('number', d)} }`,
    () => `new Line(${s.of('item', d)})`,
    () =>
      `${s.of('items', d)}.${s.r.pick(['find', 'findLast'])}(${s.callback('item', 'boolean', d)}) ?? ${s.of('item', 0)}`,
    () => `${s.of('items', d)}.reduce((a, b) => (b.price > a.price ? b : a), ${s.of('item', 0)})`,
  ],
  numbers: (s, d) => [
    ...ofList(s, d, 'number'),
    () => `${s.of('numbers', d)}.${s.r.pick(['sort((a, b) => a - b)', 'toSorted((a, b) => b - a)', 'toSorted()'])}`,
    () => `[...new Set(${s.of('numbers', d)})]`,
    () => `new Array(o.id % 4).fill(${s.of('number', d)})`,
    () =>
      `[...${s.of('strings', d)}.reduce((counts, word) => counts.set(word, (counts.get(word) ?? 0) + 1), new Map()).values()]`,
  ],
  strings: (s, d) => [
    ...ofList(s, d, 'string'),
    () =>
      `${s.of('string', d)}.${s.r.pick(["split('-')", 'split(/\\s+/)', "split(' ', 2)", 'match(/[a-z]+/g) ?? []'])}`,
    () =>
      s.r.oneOf(
        () => `[...new Set(${s.of('strings', d)})]`,
        () => `${s.of('strings', d)}.sort()`,
      ),
    () => `[...new Map(${s.of('items', d)}.map((item) => [item.sku, item])).keys()]`,
  ],
  items: (s, d) => [
    ...ofList(s, d, 'item'),
    () =>
      `${s.of('items', d)}.${s.r.pick(['sort', 'toSorted'])}((a, b) => a.price - b.price || a.sku.localeCompare(b.sku))`,
    () => `[...new Map(${s.of('items', d)}.map((item) => [item.sku, item])).values()]`,
  ],
};
