import { SOURCES } from './data.js';
import { CAPTURED, LEAVES, piecesOf } from './expressions.js';
import { Lambdas } from './lambdas.js';

const pairOf = (key, value) => ({ items: [key, value] });
const isPair = (type) => type.items?.length === 2;
const NUMERIC = ['number', 'number', 'number', 'number', 'boolean', 'date'];

/** A chain of calls on an RDD, with the type of its records. */
class Chain {
  constructor(lambdas, code, type) {
    Object.assign(this, { f: lambdas, r: lambdas.r, code, type, source: type });
  }

  call(text, type = this.type) {
    const skips = /^(map|flatMap)\(/.test(text) && this.r.chance(0.15);
    this.code += `\n.${skips ? `${text.slice(0, -1)}, { onError: 'skip' })` : text}`;
    this.type = type;
    return this;
  }

  #fn(result, type = this.type) {
    return this.f.function([type], result);
  }

  narrow() {
    const { f, r, type } = this;
    const next = f.type();
    const filter = () => this.call(`filter(${this.#fn('boolean')})`);
    const list = (at) =>
      `${at.of('boolean', 1)} ? [${r.several(0, 3, () => at.of(next))}] : [${r.several(0, 1, () => at.of(next))}]`;
    const forPairs = [
      () => this.call(`mapValues(${this.#fn(next, type.items[1])})`, pairOf(type.items[0], next)),
      () => this.call(`flatMapValues(${this.#fn(list, type.items[1])})`, pairOf(type.items[0], next)),
      () => (r.chance(0.5) ? this.call('keys()', type.items[0]) : this.call('values()', type.items[1])),
    ];
    const extend = () => {
      const extension = f.extension(type);
      return this.call(`map(${extension.code})`, extension.type);
    };
    return r.oneOf(
      filter,
      filter,
      () => this.call(`map(${this.#fn(next)})`, next),
      () => this.call(`flatMap(${this.#fn(list)})`, next),
      () => this.call(`flatMap(${this.#fn((at) => piecesOf((inner) => at.of(inner, 0), r))})`, 'string'),
      ...(type.fields?.l
        ? [() => this.call(`flatMap((row) => row.l.map(${f.function(['number'], next)}))`, next)]
        : []),
      ...(isPair(type) ? forPairs : type.fields ? [extend, filter] : []),
    );
  }

  keyed(key = this.f.type(1), value = this.f.type(2, this.r.chance(0.7) ? NUMERIC : undefined)) {
    if (this.r.chance(0.3)) return this.call(`keyBy(${this.#fn(key)})`, pairOf(key, this.type));
    return this.call(`map(${this.#fn(pairOf(key, value))})`, pairOf(key, value));
  }

  #aggregator(type) {
    const { r } = this;
    return r.oneOf(
      () => [`aggregators.${r.pick(['sum', 'mean'])}(${this.#fn('number', type)})`, 'number'],
      () => [`aggregators.stats(${this.#fn('number', type)})`, { fields: { min: 'number', mean: 'number' } }],
      () => ['aggregators.count()', 'number'],
      () => {
        const parts = ['a', 'b'].map((name) => [name, ...this.#aggregator(type)]);
        const fields = Object.fromEntries(parts.map(([name, , result]) => [name, result]));
        return [`aggregators.all({ ${parts.map(([name, code]) => `${name}: ${code}`)} })`, { fields }];
      },
      () => [`aggregators.${r.pick(['minBy', 'maxBy'])}(${this.#fn(r.pick(LEAVES), type)})`, type],
      () => [`aggregators.topK(2, ${this.#fn(r.pick(LEAVES), type)})`, { items: [type] }],
    );
  }

  /** The arguments of a reduction of values of this type, by the stem of its method's name, and the result's type. */
  #reduction(value) {
    const { f, r } = this;
    const held = f.type(2, r.chance(0.8) ? NUMERIC : undefined);
    const [add, merge] = [() => f.reducer(held, value), () => f.reducer(held, held)];
    return r.oneOf(
      () => ['reduce', f.reducer(value, value), value],
      () => ['reduce', f.reducer(value, value), value],
      () => ['fold', `${f.constant(value)}, ${f.reducer(value, value)}`, value],
      () => ['aggregate', `${f.constant(held)}, ${add()}, ${merge()}`, held],
      () => ['aggregate', ...this.#aggregator(value)],
      () => ['combine', `${this.#fn(held, value)}, ${add()}, ${merge()}`, held],
    );
  }

  wide() {
    const { r } = this;
    if (!isPair(this.type) || r.chance(0.3)) this.keyed();
    const [key, value] = this.type.items;
    const reduce = () => {
      const [stem, args, result] = this.#reduction(value);
      return this.call(`${stem}ByKey(${args})`, pairOf(key, result));
    };
    return r.oneOf(
      reduce,
      reduce,
      reduce,
      reduce,
      () => this.call('groupByKey()', pairOf(key, { items: [value], isList: true })),
      () => this.call('distinct()'),
      () => this.call(`sortByKey(${r.chance(0.5)}, ${1 + r.below(3)})`),
      () => this.call(`${r.pick(['repartition', 'partitionBy'])}(${1 + r.below(3)})`),
      () => this.#joined(key, value),
      () => this.#joined(key, value),
    );
  }

  /** With another view of the same input, kept small if its pairings could be too many. */
  #joined(key, value) {
    const { f, r } = this;
    const other = new Chain(f, 'open()', this.source);
    if (r.chance(0.5)) other.narrow();
    other.keyed(key);
    if (this.f.isLarge || r.chance(0.5)) other.call('sample(false, few, 1)');
    if (r.chance(0.15)) return this.call(`subtractByKey(${other.code})`);
    const method = r.pick(['join', 'join', 'leftOuterJoin', 'rightOuterJoin', 'fullOuterJoin']);
    if (r.chance(0.5)) return this.call(`${method}(${other.code})`, pairOf(key, pairOf(value, other.type.items[1])));
    const own = this.code;
    this.code = other.code;
    return this.call(`${method}(${own})`, pairOf(key, pairOf(other.type.items[1], value)));
  }

  action() {
    const { r } = this;
    const reduce = () => {
      const [stem, args] = this.#reduction(this.type);
      return stem === 'combine' ? 'collect()' : `${stem}(${args})`;
    };
    const others = [() => 'count()', () => `take(${1 + r.below(20)})`, () => 'countByValue()', reduce, reduce];
    return this.call(r.chance(0.5) ? 'collect()' : r.oneOf(...others)).code;
  }
}

/**
 * The source of a function `(open, { calls, aggregators, saved })` that runs a job, and the kind of input that `open`
 * gives. A large input spills, after which keys have no promised order, so its job must not depend on that.
 */
export function programOf(r, isLarge) {
  const kind = r.pick(Object.keys(SOURCES));
  const lambdas = new Lambdas(r, isLarge);
  const chain = new Chain(lambdas, 'open()', SOURCES[kind].type);
  r.several(0, 3, () => chain.narrow());
  for (let wides = isLarge ? 1 : r.pick([0, 0, 0, 1, 1, 1, 2]); wides > 0; wides--) {
    chain.wide();
    if (r.chance(0.4)) chain.narrow();
  }
  const branch = () => new Chain(lambdas, 'rdd', chain.type);
  const usual = () => branch().action();
  const job = isLarge
    ? 'rdd.collect()'
    : r.oneOf(
        ...Array(8).fill(usual),
        () => `[await ${branch().narrow().action()}, await ${usual()}]`,
        () => `saved(rdd, '${r.pick(['Csv', 'Json', 'Parquet', 'Text'])}')`,
      );
  const body = [...lambdas.declarations, `const rdd = ${chain.code};`, `return ${job};`].join('\n');
  return {
    kind,
    code: `async (open, { calls, aggregators, saved }) => {${CAPTURED}\nconst few = ${isLarge ? 0.003 : 0.2};\n{\n${body}\n}\n}`,
  };
}

/** The source of a function `(input, { calls })` that takes an array or a stream through the steps that both have. */
export function stepsOf(r, type) {
  const lambdas = new Lambdas(r, false);
  const chain = new Chain(lambdas, 'input', type);
  r.several(0, 3, () => isPair(chain.type) || chain.narrow());
  const steps = chain.code.replaceAll(", { onError: 'skip' })", ')');
  return `(input, { calls }) => {${CAPTURED}\n{\n${lambdas.declarations.join('\n')}\nreturn ${steps};\n}\n}`;
}
