import { show, ThreadfoldError } from '@threadfold/codec';

/** A worker's named counters, since they were last reported. */
export class Counters {
  readonly #totals = new Map<string, { amount: number }>();

  readonly counter = (name: string): { add(amount?: number): void } => {
    if (typeof name !== 'string') {
      throw new ThreadfoldError('INVALID_ARGUMENT', `A counter's name must be a text, but it is ${show(name)}.`);
    }
    const total = this.#totals.get(name) ?? { amount: 0 };
    this.#totals.set(name, total);
    return {
      add(amount = 1) {
        if (!Number.isFinite(amount))
          throw new ThreadfoldError('NOT_A_NUMBER', `The counter ${show(name)} cannot add ${show(amount)}.`);
        total.amount += amount;
      },
    };
  };

  take(): [string, number][] {
    return Array.from(this.#totals, ([name, total]) => {
      const { amount } = total;
      total.amount = 0;
      return [name, amount];
    });
  }
}
