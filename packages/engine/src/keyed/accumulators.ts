import { interned, isRegularArray, recordsOf } from '@threadfold/codec';
import { emptyColumn } from '../pairs.ts';
import type { Reduction } from '../plan.ts';
import { AccumulatorSizes } from './accumulator-sizes.ts';

type Layout = Reduction['returns'];

const widthOf = (layout: Layout) => (layout === undefined ? 1 : typeof layout === 'number' ? layout : layout.length);

/**
 * A table's accumulators by slot. While each is a number, or a literal of the reducer's one shape that holds only
 * numbers, they are packed into one typed array. The loop then builds the reducer's argument and takes its result
 * apart in place, and V8 allocates neither. The first accumulator that does not fit unpacks them all for good.
 */
export class Accumulators {
  length = 0;
  packed: Float64Array | undefined;
  items = emptyColumn();
  readonly sizes = new AccumulatorSizes();
  readonly #width: number;

  readonly layout: Layout;

  constructor(layout: Layout) {
    this.layout = Array.isArray(layout) ? layout.map(interned) : layout;
    this.#width = widthOf(layout);
    this.packed = new Float64Array(16 * this.#width);
  }

  push(accumulator: unknown): void {
    if (this.packed !== undefined && this.length * this.#width === this.packed.length) this.#grow(this.packed);
    if (this.packed === undefined) this.items.push(accumulator);
    else if (this.layout === undefined && typeof accumulator === 'number') this.packed[this.length] = accumulator;
    else if (!this.#packFields(accumulator, this.packed)) this.unpack().push(accumulator);
    this.length++;
  }

  #grow(packed: Float64Array): void {
    this.packed = new Float64Array(2 * packed.length);
    this.packed.set(packed);
  }

  #packFields(accumulator: unknown, packed: Float64Array): boolean {
    const { layout } = this;
    if (layout === undefined || typeof accumulator !== 'object' || accumulator === null) return false;
    const isArray = typeof layout === 'number';
    if (Object.getPrototypeOf(accumulator) !== (isArray ? Array.prototype : Object.prototype)) return false;
    const width = this.#width;
    let field = 0;
    if (isArray) {
      const items = accumulator as unknown[];
      if (items.length !== width || !isRegularArray(items)) return false;
      for (; typeof items[field] === 'number'; field++) packed[this.length * width + field] = items[field] as number;
    } else {
      for (const name in accumulator) {
        const value = (accumulator as Record<string, unknown>)[name];
        if (name !== layout[field] || typeof value !== 'number') return false;
        packed[this.length * width + field++] = value;
      }
    }
    return field === width;
  }

  unpack(): unknown[] {
    this.items = Array.from(this.slice(0, this.length));
    this.packed = undefined;
    return this.items;
  }

  slice(start: number, end: number): ArrayLike<unknown> {
    const { packed, layout } = this;
    if (packed === undefined) return this.items.slice(start, end);
    if (layout === undefined) return packed.subarray(start, end);
    const [width, length] = [this.#width, end - start];
    const columns = Array.from({ length: width }, (_, field) => {
      const column = new Float64Array(length);
      for (let i = 0; i < length; i++) column[i] = packed[(start + i) * width + field];
      return column;
    });
    if (typeof layout !== 'number') return recordsOf({ kind: 'rows', length, names: layout, columns });
    return Array.from({ length }, (_, i) => columns.map((column) => column[i]));
  }

  estimateBytes(lastSlot: number): number {
    return this.packed ? this.packed.byteLength : this.sizes.estimate(this.items, lastSlot);
  }
}

/** Source text for the packed form: declarations, the accumulator in `slot`, and the keeping of `result` there. */
export function packedText(layout: Layout): { before: string; load: string; store: string } {
  const width = widthOf(layout);
  const fields = Array.from({ length: width }, (_, field) => field);
  const cell = (field: number) => `packed[slot * ${width} + ${field}]`;
  const named = Array.isArray(layout);
  const partOf = (field: number) => (layout === undefined ? 'result' : `result[${named ? `field${field}` : field}]`);
  const literal = named
    ? `{ ${fields.map((n) => `[field${n}]: ${cell(n)}`).join(', ')} }`
    : `[${fields.map(cell).join(', ')}]`;
  return {
    before: named ? fields.map((n) => `const field${n} = accumulators.layout[${n}];`).join(' ') : '',
    load: layout === undefined ? cell(0) : literal,
    store: `
      ${fields.map((n) => `const part${n} = ${partOf(n)};`).join(' ')}
      if (${fields.map((n) => `typeof part${n} === 'number'`).join(' && ')}) {
        ${fields.map((n) => `${cell(n)} = part${n};`).join(' ')}
      } else accumulators.unpack()[slot] = result;`,
  };
}
