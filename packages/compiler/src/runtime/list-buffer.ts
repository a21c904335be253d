/** A record whose lists need more items than this is left to the plain loop, whose arrays count against the heap limit. */
const MOST_ITEMS = 1 << 22;
const FIRST_CAPACITY = 1 << 10;
const FEWEST_SORTED_NATIVELY = 8;

/** The items that have one representation. Item `n` has the slots from `n * width` on in each array. */
export class ItemSlots {
  numbers: Float64Array;
  references: unknown[];

  constructor(
    readonly numberWidth: number,
    readonly referenceWidth: number,
  ) {
    this.numbers = new Float64Array(FIRST_CAPACITY * numberWidth);
    this.references = new Array(FIRST_CAPACITY * referenceWidth).fill(undefined);
  }
}

/** Holds the items of the lists that one expression of a lambda makes. Every record reuses it, so a list allocates nothing. */
export class ListBuffer {
  capacity = FIRST_CAPACITY;
  /** A new list starts here. The items before it belong to lists that have been stored in a variable or in another list. */
  kept = 0;
  /** For each item, the index of its entry in `slots`. */
  tags = new Uint8Array(FIRST_CAPACITY);
  readonly slots: ItemSlots[] = [];

  /** Makes room for later records. It gives false, so that the loop bails out and then starts again with the new arrays. */
  grow(position: number): false {
    if (position >= MOST_ITEMS) return false;
    this.capacity = Math.min(MOST_ITEMS, 8 * position);
    this.tags = extended(new Uint8Array(this.capacity), this.tags);
    for (const slots of this.slots) {
      slots.numbers = extended(new Float64Array(this.capacity * slots.numberWidth), slots.numbers);
      while (slots.references.length < this.capacity * slots.referenceWidth) slots.references.push(undefined);
    }
    return false;
  }

  /** The standard sort makes the comparisons, so that even an inconsistent comparator gives the order that it does on an array. */
  sort(start: number, length: number, compare: (a: number, b: number) => number): void {
    if (length > 1) this.#reorder(start, positionsFrom(start, length).sort(compare));
  }

  /**
   * Sorts a list of numbers as `a - b` or `b - a` does, several times faster. It gives false and does nothing if the list
   * is short, or has NaN or -0, which those comparators do not order as a typed array does.
   */
  sortNumbers(start: number, length: number, isDescending: boolean): boolean {
    if (length < FEWEST_SORTED_NATIVELY || this.slots.length !== 1) return false;
    const numbers = this.slots[0].numbers.subarray(start, start + length);
    for (let n = 0; n < length; n++) if (Number.isNaN(numbers[n]) || Object.is(numbers[n], -0)) return false;
    numbers.sort();
    if (isDescending) numbers.reverse();
    return true;
  }

  reverse(start: number, length: number): void {
    this.#reorder(start, positionsFrom(start, length).reverse());
  }

  #reorder(start: number, order: number[]): void {
    if (order.every((position, n) => position === start + n)) return;
    if (this.slots.length > 1) permute(this.tags, 1, start, order);
    for (const { numbers, numberWidth, references, referenceWidth } of this.slots) {
      if (numberWidth > 0) permuteNumbers(numbers, numberWidth, start, order);
      if (referenceWidth > 0) permute(references, referenceWidth, start, order);
    }
  }
}

function extended<Items extends Uint8Array | Float64Array>(larger: Items, items: Items): Items {
  larger.set(items);
  return larger;
}

function positionsFrom(start: number, length: number): number[] {
  const positions: number[] = [];
  for (let n = 0; n < length; n++) positions.push(start + n);
  return positions;
}

function permute(slots: unknown[] | Uint8Array, width: number, start: number, order: number[]): void {
  const old = slots.slice(start * width, (start + order.length) * width);
  for (let n = 0, at = start * width; n < order.length; n++)
    for (let slot = 0; slot < width; slot++) slots[at++] = old[(order[n] - start) * width + slot];
}

let scratch = new Float64Array(256);

/** The same as `permute`, but it allocates no typed array, which would cost more than sorting a short list. */
function permuteNumbers(slots: Float64Array, width: number, start: number, order: number[]): void {
  const count = order.length * width;
  if (scratch.length < count) scratch = new Float64Array(count);
  for (let n = 0, at = 0; n < order.length; n++)
    for (let slot = 0; slot < width; slot++) scratch[at++] = slots[order[n] * width + slot];
  for (let at = 0; at < count; at++) slots[start * width + at] = scratch[at];
}
