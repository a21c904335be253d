import type { RollingRecord } from '../state/records.ts';
import { FIRST_FIELD } from '../state/state-store.ts';
import { NO_ACCUMULATOR } from './accumulators.ts';
import type { Elements } from './elements.ts';
import type { Fold } from './fold.ts';
import { FoldingOperator } from './folding-operator.ts';
import type { OperatorContext, Restored } from './operator.ts';
import { renewed, underNewTtl } from './ttl.ts';

const ACCUMULATOR = FIRST_FIELD;
/** The time from which the accumulator no longer counts. A row has this field only if there is a ttl. */
const EXPIRES = FIRST_FIELD + 1;

/** A `reduce` or `aggregate` without windows, which emits a key's result so far for each of its elements. */
export class Rolling extends FoldingOperator {
  constructor(
    context: OperatorContext,
    fold: Fold,
    private readonly ttl: number,
  ) {
    super(context, (ttl < Infinity ? EXPIRES : ACCUMULATOR) + 1, fold, true);
  }

  protected onElement(group: number, elements: Elements, row: number): void {
    const { store, accumulators, ttl } = this;
    const time = elements.times[row];
    const old = store.has(group) ? store.get(group, ACCUMULATOR) : NO_ACCUMULATOR;
    const expires = ttl < Infinity && old !== NO_ACCUMULATOR ? store.get(group, EXPIRES) : Infinity;
    const index = accumulators.add(time < expires ? old : NO_ACCUMULATOR, elements, row);
    if (time >= expires) accumulators.release(old);
    this.create(group);
    store.set(group, ACCUMULATOR, index);
    if (ttl < Infinity) this.#expireAt(group, renewed(expires, time, elements.watermarks[row], ttl));
  }

  protected onTimer(group: number, time: number): void {
    // The timer may be from an earlier run that had a ttl.
    if (this.ttl === Infinity) return;
    const last = this.store.get(group, EXPIRES) - 1;
    if (time >= last) this.store.delete(group);
    else this.store.setTimer(group, last);
  }

  #expireAt(group: number, time: number): void {
    this.store.set(group, EXPIRES, time);
    this.store.setTimer(group, time - 1);
  }

  override onRestored(group: number, restored: Restored): void {
    if (restored.ttl === undefined || restored.ttl === this.ttl || this.ttl === Infinity) return;
    this.#expireAt(group, underNewTtl(this.store.get(group, EXPIRES), restored, this.ttl));
  }

  get pooledBytes(): number {
    return this.accumulators.bytes;
  }

  save(group: number): RollingRecord {
    const accumulator = this.accumulators.get(this.store.get(group, ACCUMULATOR));
    return { started: true, accumulator, expires: this.ttl < Infinity ? this.store.get(group, EXPIRES) : Infinity };
  }

  load(group: number, { accumulator, expires }: RollingRecord): void {
    this.store.set(group, ACCUMULATOR, this.accumulators.load(accumulator));
    if (this.ttl < Infinity) this.store.set(group, EXPIRES, expires);
  }

  release(group: number): void {
    this.accumulators.release(this.store.get(group, ACCUMULATOR));
  }
}
