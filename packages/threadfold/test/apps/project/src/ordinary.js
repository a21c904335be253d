import { perWorker } from 'threadfold';

class Tally {
  #total = 0;

  add(n) {
    this.#total += n;
    return this.#total;
  }
}

class Pricing {
  #fee = 1;
  rate = 2;

  constructor(sc) {
    this.sc = sc;
    this.ready = Promise.resolve();
  }

  amounts() {
    return this.sc.parallelize([1, 2], 2);
  }

  gross(n) {
    return n * this.rate + this.#fee;
  }

  priced() {
    return this.amounts()
      .map((n) => this.gross(n))
      .collect();
  }

  pricedLater() {
    return this.amounts()
      .mapAsync(async (n) => (await n) * this.rate)
      .collect();
  }
}

const config = { rate: 3, loaded: Promise.resolve() };
const table = perWorker(() => new Map([[1, 'one']]));

export const lambdas = {
  'a member of an object that holds a promise': [(n) => n * config.rate, 2, 6],
  'private members of an instance made inside': [(n) => new Tally().add(n), 2, 2],
  'a value for each worker': [(n) => table.value.get(n), 1, 'one'],
};

export const jobs = {
  'this in a method': [(sc) => new Pricing(sc).priced(), [3, 5]],
  'this in an async lambda': [(sc) => new Pricing(sc).pricedLater(), [2, 4]],
};
