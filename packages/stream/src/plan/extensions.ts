// The logical operators that only streams have.
import { type Demand, isPrunable, NOTHING, ofItem, union, WHOLE } from '@threadfold/codec';
import { dataFlowOf, demandOfParameter, pair } from '@threadfold/ir';
import type { Extension } from '@threadfold/plan';
import type { UserCode } from './user-code.ts';
import type { KeyedPlan, Timing } from './vertex.ts';

/** Assigns timestamps and generates watermarks. The elements pass through unchanged. */
export class EventTimeOperator implements Extension {
  readonly kind = 'eventTime';

  constructor(
    readonly code: UserCode,
    readonly timing: Timing,
  ) {}

  describe(): string {
    return 'event time';
  }

  demandOfInput(_side: number, after: Demand): Demand {
    return union(columnsReadBy(this.code), after);
  }
}

/** Keeps state for each key of its `[key, element]` pairs. A join has two inputs and no code. */
export class KeyedOperator implements Extension {
  readonly kind = 'keyed';

  constructor(
    readonly plan: KeyedPlan,
    readonly code: UserCode | undefined,
    readonly onLate: ((value: unknown) => unknown) | undefined,
    readonly migrate: UserCode | undefined,
  ) {}

  describe(): string {
    const { fold, windows } = this.plan;
    if (!windows) return fold.kind;
    const isTumbling = windows.kind === 'sliding' && windows.size === windows.slide;
    return `${fold.kind} in ${isTumbling ? 'tumbling' : windows.kind} windows`;
  }

  demandOfInput(side: number, after: Demand): Demand {
    // `onLate` is handed whole elements.
    return pair(WHOLE, this.onLate ? WHOLE : this.#demandOfElements(side, after));
  }

  #demandOfElements(side: number, after: Demand): Demand {
    const { fold, windows } = this.plan;
    switch (fold.kind) {
      case 'reduce':
        return WHOLE;
      case 'aggregate':
        return columnsReadBy(this.code, 'add');
      case 'process':
        return windows ? WHOLE : columnsReadBy(this.code, 'onElement');
      case 'asOfJoin':
      case 'intervalJoin':
      case 'windowJoin':
        // A join's results are `{ key, value: [left, right] }`.
        return isPrunable(after) ? ofItem(after.fields.get('value') ?? NOTHING, side, 2) : WHOLE;
    }
  }
}

/** The columns that a function, or a method of an object, reads of its first argument. */
function columnsReadBy(code: UserCode | undefined, method?: string): Demand {
  return demandOfParameter(code && dataFlowOf(code.captured, method), 0, WHOLE);
}
