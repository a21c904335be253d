import { type Batch, batchOf, type Column, ColumnBuilder, columnOf, tightened } from '@threadfold/codec';
import { Loop, type LoopSink, type LoopStep } from '@threadfold/compiler';

/** Applies a `map` step to each element of a batch, in a generated loop. The column is valid until the next call. */
export function columnMapper(step: LoopStep, compileAfter: number): (batch: Batch) => Column {
  const loop = new Loop([step], { kind: 'emit', pairs: false, columns: 'trees', variants: false }, compileAfter);
  const sink = new ColumnSink();
  return (batch) => {
    const selected = loop.selected(batchOf(tightened(columnOf(batch), batch.length), batch.length));
    if (selected) return selected;
    sink.reset(batch.length);
    loop.feed(batch, sink);
    return sink.column;
  };
}

/** A loop's sink for one result from each element. Times and most keys are numbers, which V8 then need not box. */
class ColumnSink implements LoopSink {
  readonly values = this;
  readonly size = { limit: Infinity, weighed: (value: unknown) => value };
  length = 0;
  #numbers = new Float64Array(0);
  #hasOthers = false;
  readonly #others = new ColumnBuilder();

  get column(): Column {
    return this.#hasOthers ? this.#others.view() : this.#numbers.subarray(0, this.length);
  }

  reset(room: number): void {
    if (this.#numbers.length < room) this.#numbers = new Float64Array(room);
    this.#others.clear(true);
    this.#hasOthers = false;
    this.length = 0;
  }

  push(value: unknown): void {
    if (typeof value === 'number' && !this.#hasOthers) this.#numbers[this.length++] = value;
    else this.#builder().push(value);
  }

  addAll(column: Column, length: number): Batch[] {
    this.#builder().append(column, length);
    return [];
  }

  #builder(): ColumnBuilder {
    if (!this.#hasOthers && this.length > 0) this.#others.append(this.#numbers, this.length);
    this.#hasOthers = true;
    return this.#others;
  }
}
