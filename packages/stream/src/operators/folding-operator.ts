import { Accumulators } from './accumulators.ts';
import type { Fold } from './fold.ts';
import { Operator, type OperatorContext } from './operator.ts';

/** An operator whose state is accumulators: a rolling result, or any kind of window. */
export abstract class FoldingOperator extends Operator {
  protected readonly accumulators: Accumulators;
  readonly #keyOf = (group: number) => this.store.keys.keyAt(group);

  /** With `isRolling`, each element emits its accumulator's result. */
  constructor(
    context: OperatorContext,
    width: number,
    protected readonly fold: Fold,
    isRolling = false,
  ) {
    super(context, width);
    this.accumulators = new Accumulators(fold, context.compileAfter, isRolling ? context.out : undefined);
  }

  protected override flush(): void {
    this.accumulators.flush();
  }

  /** `isKept` says that the accumulator stays in use. */
  protected emit(accumulator: unknown, isKept: boolean, time: number): void {
    this.fold.emit(accumulator, isKept, time, this.#keyOf);
  }

  protected emitWindow(accumulator: unknown, isKept: boolean, start: number, end: number): void {
    this.out.start = start;
    this.out.end = end;
    this.emit(accumulator, isKept, end - 1);
  }
}
