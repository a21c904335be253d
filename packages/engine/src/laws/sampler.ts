import { copy, keysEqual, Lru } from '@threadfold/codec';
import type { LawFinding } from '../backend.ts';
import type { LawCheck, Reduction } from '../plan.ts';
import type { Functions } from '../task/functions.ts';
import { findBrokenLaws, isSmallSample, MOST_SAMPLES } from './findings.ts';

const MOST_KEYS = 3;
const MOST_RECORDS = 256;

/** The checks that have passed on enough values in this thread, and need not be made again. */
const passed = new Lru<number, { enough: boolean }>(1024);

/** Keeps copies of a task's first values, and afterwards tests the reducer's laws on them. */
export class LawSampler {
  /** By key: a reducer need not make sense for values that it would never be given together. */
  readonly #groups: { key: unknown; values: unknown[] }[] = [];
  #records = 0;

  private constructor(
    private readonly reduction: Reduction,
    private readonly check: LawCheck,
    private readonly verdict: { enough: boolean },
  ) {}

  static for(reduction: Reduction): LawSampler | undefined {
    const { check } = reduction;
    const verdict = check && passed.get(check.id, () => ({ enough: false }));
    return check && verdict && !verdict.enough ? new LawSampler(reduction, check, verdict) : undefined;
  }

  get wantsMore(): boolean {
    return this.#records < MOST_RECORDS;
  }

  observe(key: unknown, value: unknown): void {
    if (this.#records++ >= MOST_RECORDS) return;
    let group = this.#groups.find((each) => keysEqual(each.key, key));
    if (!group && this.#groups.length < MOST_KEYS) {
      group = { key: copy(key), values: [] };
      this.#groups.push(group);
    }
    // Equal values, such as a run of zeros, would let most reducers pass.
    if (!group || group.values.length >= MOST_SAMPLES || group.values.includes(value)) return;
    if (isSmallSample(value)) group.values.push(copy(value));
    else this.#records += MOST_RECORDS / 8;
  }

  /** `functions` must be fresh, so that probing changes no state that the job can see. */
  async probe(functions: Functions): Promise<LawFinding[]> {
    const { reduction, check } = this;
    if (this.#groups.length === 0) return [];
    await functions.load([reduction.zero, reduction.create, reduction.add, check.merge, check.zero]);
    const lift = (value: unknown) => {
      if (check.direct) return value;
      if (reduction.zero) return functions.get(reduction.add)(copy(functions.get(reduction.zero)), copy(value));
      return reduction.create ? functions.get(reduction.create)(copy(value)) : value;
    };
    const findings = findBrokenLaws({
      merge: functions.get(check.merge),
      zero: check.zero && [functions.get(check.zero)],
      groups: this.#groups.map(
        ({ values }) =>
          () =>
            values.map(lift),
      ),
      origin: reduction.origin,
      fatal: check.fatal,
    });
    this.verdict.enough = findings.length > 0 || this.#groups.some(({ values }) => values.length >= 3);
    return findings;
  }
}
