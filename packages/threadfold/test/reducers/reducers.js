import fc from 'fast-check';

const add = (a, b) => a + b;
const integers = fc.integer({ min: 1, max: 1000 });
const fractions = fc.integer({ min: -1e6, max: 1e6 }).map((n) => n / 997);
const wild = fc.tuple(fractions, fc.integer({ min: -9, max: 17 })).map(([n, exponent]) => n * 10 ** exponent);
const letters = fc.constantFrom(...'abcdef');
const lists = fc.array(integers, { minLength: 1, maxLength: 5 });
const scored = fc.record({ score: fc.nat(2), name: letters });
const moments = (numbers) => numbers.map((mean) => ({ count: 1, mean, spread: 0 }));

function mergeMoments(a, b) {
  const count = a.count + b.count;
  const gap = b.mean - a.mean;
  const spread = a.spread + b.spread + (gap * gap * a.count * b.count) / count;
  return { count, mean: a.mean + (gap * b.count) / count, spread };
}

class Range {
  constructor(low, high = low) {
    this.low = low;
    this.high = high;
  }
  cover({ low, high }) {
    this.low = Math.min(this.low, low);
    this.high = Math.max(this.high, high);
    return this;
  }
}

/** Name: [values, reducer, zero]. All are associative but for rounding, and each zero is neutral. */
export const lawful = {
  sum: [integers, add, 0],
  'float sum': [fractions, add, 0],
  'float sum that cancels': [fc.oneof(wild, fc.constantFrom(1e17, -1e17, 1, 0.1, -0.1)), add, 0],
  'sum of any doubles': [fc.double(), add, 0],
  'sum of BigInts': [fc.bigInt(), add, 0n],
  'sum of cents': [integers.map((n) => n / 100), (a, b) => Math.round(100 * (a + b)) / 100, 0],
  product: [wild, (a, b) => a * b, 1],
  min: [wild, Math.min, Infinity],
  max: [fractions, Math.max, -Number.MAX_VALUE],
  hypotenuse: [fractions.map(Math.abs), Math.hypot, 0],
  'log of a sum of exponentials': [
    fractions.map((n) => n / 500),
    (a, b) => Math.log(Math.exp(a) + Math.exp(b)),
    -Infinity,
  ],
  xor: [fc.integer(), (a, b) => a ^ b, 0],
  concatenation: [letters, add, ''],
  'joining with commas': [letters, (a, b) => (a && b ? `${a},${b}` : a + b), ''],
  'keeping the first': [scored, (a, b) => a ?? b, null],
  'latest date': [fc.date({ noInvalidDate: true }), (a, b) => (+b > +a ? b : a)],
  'max by, first on ties': [scored, (a, b) => (b.score > a.score ? b : a)],
  'max by, last on ties': [scored, (a, b) => (a.score > b.score ? a : b)],
  'pushing in place': [lists, (a, b) => a.push(...b) && a, []],
  'set union': [lists.map((list) => new Set(list)), (a, b) => new Set([...a, ...b]), new Set()],
  'union into the larger set': [
    lists.map((list) => new Set(list.map((n) => ({ n })))),
    (a, b) => (a.size < b.size ? new Set([...b, ...a]) : new Set([...a, ...b])),
    new Set(),
  ],
  'top three': [lists, (a, b) => [...a, ...b].sort((x, y) => y - x).slice(0, 3), []],
  'top three with ties': [fc.array(scored), (a, b) => [...a, ...b].sort((x, y) => y.score - x.score).slice(0, 3), []],
  'sums in a map': [
    fc.array(fc.tuple(letters, fractions)).map((entries) => new Map(entries)),
    (a, b) => [...b].reduce((sums, [key, n]) => sums.set(key, (sums.get(key) ?? 0) + n), a),
    new Map(),
  ],
  'merging objects': [fc.dictionary(letters, integers, { noNullPrototype: true }), (a, b) => Object.assign(a, b), {}],
  'sum of single-precision vectors': [
    fc.tuple(fractions, wild).map((pair) => Float32Array.from(pair)),
    (a, b) => a.map((n, index) => n + b[index]),
    new Float32Array(2),
  ],
  'sum and count': [wild.map((sum) => [sum, 1]), (a, b) => [a[0] + b[0], a[1] + b[1]], [0, 0]],
  moments: [moments(fractions), mergeMoments],
  'moments of integers': [moments(integers), mergeMoments],
  'moments of close timestamps': [moments(fc.nat(9).map((n) => 1.7e12 + n)), mergeMoments],
  'moments of nearly equal numbers': [moments(fc.nat(9).map((n) => 0.1 + n * 1e-13)), mergeMoments],
  'variance from sums of squares': [
    fc
      .nat(9)
      .map((n) => 1e5 + n / 10)
      .map((n) => ({ count: 1, sum: n, squares: n * n, variance: 0 })),
    (a, b) => {
      const [count, sum, squares] = [a.count + b.count, a.sum + b.sum, a.squares + b.squares];
      return { count, sum, squares, variance: squares / count - (sum / count) ** 2 };
    },
  ],
  'a class that mutates': [fractions.map((n) => new Range(n)), (a, b) => a.cover(b), new Range(Infinity, -Infinity)],
};

/** Name: [values, reducer]. */
export const lawless = {
  average: [integers, (a, b) => (a + b) / 2],
  'average of floats': [fractions, (a, b) => (a + b) / 2],
  'average of tiny numbers': [fractions.map((n) => n * 1e-20), (a, b) => (a + b) / 2],
  'average of timestamps': [integers.map((n) => 1.7e12 + 1000 * n), (a, b) => (a + b) / 2],
  'average of BigInts': [integers.map(BigInt), (a, b) => (a + b) / 2n],
  'average of coordinates': [
    integers.map((n) => ({ latitude: 51.5 + n / 1e6, seen: 1e9 })),
    (a, b) => ({ ...a, latitude: (a.latitude + b.latitude) / 2 }),
  ],
  'average in place': [integers.map((n) => [n]), (a, b) => a.fill((a[0] + b[0]) / 2)],
  'average of long vectors': [integers.map((n) => Array(500).fill(n)), (a, b) => a.map((n, i) => (n + b[i]) / 2)],
  subtraction: [integers, (a, b) => a - b],
  division: [integers, (a, b) => a / b],
  counting: [integers, (a) => a + 1],
  'sum of squares': [integers, (a, b) => a + b * b],
  'appending an item': [integers.map((n) => [n]), (a, b) => [...a, b]],
  bracketing: [letters, (a, b) => `(${a} ${b})`],
};
