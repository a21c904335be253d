import { Expressions, LEAVES, matchOf, piecesOf, placesIn } from './expressions.js';

/** Each hides a global from the lambdas. */
const SHADOWS = [
  'const Math = { ...Object.fromEntries(Object.getOwnPropertyNames(globalThis.Math).map((name) => [name, () => 4])) };',
  'const parseFloat = (text) => text.length;',
  'const isNaN = (value) => value > 3;',
  "const String = (value) => '<' + value + '>';",
  'const Boolean = (value) => value.length > 1;',
  'const undefined = 5;',
  'const NaN = 1;',
  'class Date extends globalThis.Date { getTime() { return 7; } }',
];

/** Writes the functions of one program. */
export class Lambdas {
  #names = 0;
  #helpers = [];
  /** What the program declares before its job. */
  declarations = [];

  constructor(random, isLarge) {
    this.isLarge = isLarge;
    this.r = random;
    this.wild = isLarge ? 0 : random.pick([0, 0, 0, 0.01, 0.05]);
    if (random.chance(0.08)) this.declarations.push(random.pick(SHADOWS));
  }

  #name() {
    return `v${this.#names++}`;
  }

  type(depth = 2, leaves = [...LEAVES, 'number?', 'string?']) {
    const { r } = this;
    if (depth === 0 || r.chance(0.5)) return r.pick(leaves);
    const parts = r.several(1, 3, () => this.type(depth - 1, leaves));
    return r.chance(0.5) ? { items: parts } : { fields: Object.fromEntries(parts.map((part, n) => ['xas'[n], part])) };
  }

  /** A pattern for a value of this type, and the places that it names. */
  #pattern(type, mayDefault = false) {
    const { r } = this;
    if (typeof type === 'string' || r.chance(0.6)) {
      const name = this.#name();
      const fallback = mayDefault && r.chance(0.1) ? ` = ${r.pick(['0', "''", 'null'])}` : '';
      return { text: name + fallback, places: placesIn(name, type) };
    }
    const entries = Object.entries(type.items ?? type.fields);
    const taken = entries.filter(() => type.items || r.chance(0.7));
    const parts = taken.map(([name, part]) => ({ name, ...this.#pattern(part, true) }));
    if (type.items)
      return { text: `[${parts.map(({ text }) => text)}]`, places: parts.flatMap(({ places }) => places) };
    const texts = parts.map(({ name, text }) => `${name}: ${text}`);
    const places = parts.flatMap((part) => part.places);
    if (r.chance(0.15)) {
      const rest = this.#name();
      texts.push(`...${rest}`);
      places.push(...placesIn(rest, { fields: Object.fromEntries(entries.filter((entry) => !taken.includes(entry))) }));
    }
    return { text: `{ ${texts.join(', ')} }`, places };
  }

  /** A function of values of these types. `result` writes what it returns, or is the type of that. */
  function(parameters, result) {
    const { r } = this;
    if (r.chance(0.15) && this.#helpers.length < 3) this.#addHelper(r.pick([parameters.at(-1), r.pick(LEAVES)]));
    const patterns = parameters.map((type) => this.#pattern(type));
    let scope = new Expressions(
      r,
      patterns.flatMap(({ places }) => places),
      [...this.#helpers],
      this.wild,
    );
    const returned = (at) => (typeof result === 'function' ? result(at) : at.of(result, 1 + r.below(3)));
    const head = `(${patterns.map(({ text }) => text).join(', ')})`;
    if (r.chance(0.55)) return `${head} => (${returned(scope)})`;
    const lines = r.several(1, 3, () => {
      const { text, places = [] } = this.#statement(scope, returned);
      scope = scope.with(places);
      return text;
    });
    return `${r.chance(0.8) ? `${head} =>` : `function ${head}`} {\n${lines.join('\n')}\nreturn ${returned(scope)};\n}`;
  }

  #addHelper(takes) {
    const [name, returns] = [this.#name(), this.r.pick(LEAVES)];
    this.#helpers.push({ name, takes: undefined });
    const at = this.#helpers.length - 1;
    const code = this.function([takes], returns);
    this.declarations.push(`const ${name} = ${code};`);
    this.#helpers[at] = { name, takes, returns };
  }

  #statement(scope, returned) {
    const { r } = this;
    const e = (type) => scope.of(type, 1);
    const name = this.#name();
    const declared = (text, type) => ({ text, places: placesIn(name, type) });
    const leaf = r.pick(LEAVES);
    return r.oneOf(
      () => {
        const type = this.type();
        const { text, places } = this.#pattern(type);
        return { text: `${r.pick(['const', 'let', 'var'])} ${text} = ${scope.of(type)};`, places };
      },
      () => declared(`let ${name} = ${e(leaf)};\nif (${e('boolean')}) ${name} = ${e(leaf)};`, leaf),
      () => ({ text: `if (${e('boolean')}) return ${returned(scope)};` }),
      () => ({
        text: `const [${name}, ${name}b${r.pick(['', " = ''"])}] = ${piecesOf(e, r)};`,
        places: [name, `${name}b`].map((code) => ({ code, type: 'string' })),
      }),
      () =>
        declared(`const ${name} = ${matchOf(e, r)};\nif (!${name}) return ${returned(scope)};`, {
          items: ['string', 'string'],
        }),
      () => ({ text: this.#change(scope) }),
      () => ({ text: `if (${e('boolean')}) ${this.#change(scope)}` }),
      () =>
        r.oneOf(
          () => ({ text: `if (${e('number')} === ${r.below(100)}) throw new RangeError('at ' + ${e('string')});` }),
          () => declared(`let ${name} = 0;\nfor (let n = 0; n < 3; n++) ${name} += n * ${e('number')};`, 'number'),
          () =>
            declared(
              `let ${name} = '';\nfor (const p of [${e('string')}, ${e('string')}]) { if (!p) break; ${name} += p; }`,
              'string',
            ),
          () =>
            declared(
              `let ${name} = 1;\nswitch (${e('string')}) { case 'a': ${name}++; case 'b': ${name} *= 3; break; default: ${name}--; }`,
              'number',
            ),
          () => declared(`let ${name};\ntry { ${name} = ${e(leaf)}; } catch { ${name} = ${scope.of(leaf, 0)}; }`, leaf),
        ),
    );
  }

  /** Changes a record, or something made from one, in place. */
  #change(scope) {
    const { r } = this;
    const members = scope.places.filter(({ code, type }) => /[.[]/.test(code) || type === 'date');
    if (members.length === 0) return ';';
    const { code, type } = r.pick(members);
    if (type === 'date') return `${code}.${r.pick(['setUTCDate', 'setHours'])}(1);`;
    if (r.chance(this.wild * 4)) return `delete ${code};`;
    if (type === 'number') return r.pick([`${code}++;`, `${code} ${r.pick(['+=', '*=', '='])} ${scope.of(type, 1)};`]);
    return `${code} ${r.pick(['=', '=', '??=', '||='])} ${scope.of(type, 1)};`;
  }

  /** A function that gives a new record with more fields, and their type. */
  extension({ fields }) {
    const [name, type] = [this.r.pick(['x', 'extra']), this.type(1)];
    const [record, before] = [this.#name(), this.r.chance(0.2)];
    const added = `${name}: ${new Expressions(this.r, placesIn(record, { fields }), [], this.wild).of(type)}`;
    const code = `(${record}) => ({ ${before ? `${added}, ...${record}` : `...${record}, ${added}`} })`;
    return { code, type: { fields: before ? { [name]: type, ...fields } : { ...fields, [name]: type } } };
  }

  /** Folds a value into an accumulator, anew or in place. */
  reducer(accumulator, value) {
    const { r } = this;
    const scope = new Expressions(r, placesIn('b', value), [], this.wild);
    const leaves = placesIn('a', accumulator).filter(({ type }) => typeof type === 'string');
    const next = ({ code, type }) => {
      const other = value === accumulator && r.chance(0.8) ? `b${code.slice(1)}` : scope.of(type, 1);
      const picked = `${code} ${r.pick(['<', '>='])} ${other} ? ${code} : ${other}`;
      if (type.startsWith('number'))
        return r.pick([`${code} + ${other}`, `${code} + ${other}`, `Math.max(${code}, ${other})`, picked]);
      return type === 'boolean'
        ? `${code} ${r.pick(['&&', '||', '!=='])} ${other}`
        : r.pick([picked, picked, other, code]);
    };
    const rebuilt = (code, type) => {
      if (typeof type === 'string') return next({ code, type });
      if (type.items) return `[${type.items.map((item, n) => rebuilt(`${code}[${n}]`, item)).join(', ')}]`;
      const fields = Object.entries(type.fields).map(
        ([name, field]) => `${name}: ${rebuilt(`${code}.${name}`, field)}`,
      );
      return `({ ${r.chance(0.2) ? [`...${code}`, ...fields.slice(1)] : fields} })`;
    };
    if (r.chance(0.1)) return `(a, b) => (${scope.with(leaves).of('boolean')} ? a : ${scope.of(accumulator)})`;
    if (accumulator.fields && value === accumulator && r.chance(0.15)) {
      return r.pick([
        '(a, b) => { for (const k in a) a[k] = a[k] < b[k] ? b[k] : a[k]; return a; }',
        '(a, b) => Object.fromEntries(Object.entries(a).map(([k, v]) => [k, v < b[k] ? v : b[k]]))',
      ]);
    }
    if (typeof accumulator === 'string' || r.chance(0.5)) return `(a, b) => ${rebuilt('a', accumulator)}`;
    const changes = leaves.map(
      (leaf) => `${r.chance(0.2) ? `if (${scope.of('boolean', 1)}) ` : ''}${leaf.code} = ${next(leaf)};`,
    );
    if (r.chance(this.wild * 4)) changes.push(`if (${scope.of('boolean', 1)}) a.more = 1;`);
    return `(a, b) => {\n${changes.join('\n')}\nreturn a;\n}`;
  }

  constant(type) {
    return new Expressions(this.r, [], [], 0).of(type, 0);
  }
}
