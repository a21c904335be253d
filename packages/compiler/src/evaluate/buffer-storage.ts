// Writes the code that stores the items of a lambda's arrays in a list buffer, and reads them back. An item is not stored
// as an object: its numbers and references go into flat arrays (see representation.ts). If the items have several
// representations, each also has a tag that says which.
import { ItemSlots, ListBuffer } from '../runtime/list-buffer.ts';
import type { Machine } from './machine.ts';
import { covers, hasObjects, load, type Representation, representationOf, slotsOf, store } from './representation.ts';
import { alternativesOf, type ItemObjects, type ItemStorage, isMade, unsupported, type Value } from './values.ts';

const MOST_ITEM_TYPES = 8;

/** The compile-time side of a `ListBuffer`. It learns the representations of its items as they are written. */
export class BufferStorage implements ItemStorage {
  readonly name: string;
  readonly #buffer = new ListBuffer();
  readonly #representations: Representation[] = [];
  /** These name arrays and a number that stay the same during a run of the loop, because growing bails out. */
  readonly #arrays: { numbers: string; references: string }[] = [];
  readonly #tags: string;
  readonly #capacity: string;
  #isRead = false;
  #objects: ItemObjects = 'own';

  /** `id` is that of the latest list in it. Without `keepsIntegers`, a fraction can replace an integer at no cost. */
  constructor(
    private readonly m: Machine,
    public id: number,
    private readonly keepsIntegers = false,
  ) {
    this.name = m.reference(this.#buffer);
    [this.#tags, this.#capacity] = [m.once(`${this.name}.tags`), m.once(`${this.name}.capacity | 0`)];
  }

  objects(): ItemObjects {
    return this.#representations.some(hasObjects) ? this.#objects : 'none';
  }

  keep(end: string): void {
    this.m.resets.add(`${this.name}.kept = 0;`);
    this.m.write(`${this.name}.kept = Math.max(${this.name}.kept, ${end});`);
  }

  read = (position: string): Value => {
    const { m } = this;
    const from = (tag: number): Value => {
      const representation = this.#representations[tag];
      const types = slotsOf(representation);
      const loaded = () =>
        load(
          m,
          representation,
          this.#slotsAt(tag, position).map((slot, n) => m.now(types[n], slot).code),
        );
      if (tag === this.#representations.length - 1) return loaded();
      return m.branch(m.now('boolean', `${this.#tags}[${position}] === ${tag}`).code, loaded, () => from(tag + 1));
    };
    this.#isRead = true;
    return this.#representations.length > 0 ? from(0) : m.giveUp();
  };

  reserve(position: string): void {
    this.m.guard(`${position} < ${this.#capacity} || ${this.name}.grow(${position})`);
  }

  /** `isDistinct` promises that no other item has any object of this one. */
  write(position: string, item: Value, isDistinct: boolean): void {
    const { m } = this;
    if (m.isShared(this)) unsupported('a change to a shared array');
    const needed = representationOf(m, item, this.keepsIntegers);
    let tag = this.#representations.findIndex((known) => covers(known, needed));
    if (tag < 0) tag = this.#learn(needed);
    if (this.#objects !== 'repeated' && hasAliases(m, item)) this.#objects = isDistinct ? 'distinct' : 'repeated';
    m.write(`${this.#tags}[${position}] = ${tag};`);
    store(m, this.#representations[tag], item, this.#slotsAt(tag, position));
    m.bufferWrites++;
  }

  #learn(representation: Representation): number {
    if (this.#representations.length === MOST_ITEM_TYPES) unsupported('a list with items of so many types');
    const types = slotsOf(representation);
    const numbers = types.filter((type) => type === 'number').length;
    const [{ m }, slots] = [this, new ItemSlots(numbers, types.length - numbers)];
    this.#arrays.push({
      numbers: m.once(`${m.reference(slots)}.numbers`),
      references: m.once(`${m.reference(slots)}.references`),
    });
    if (this.#buffer.slots.push(slots) === 1) m.unreadArrays.add(this.#tags);
    else m.unreadArrays.delete(this.#tags);
    if (this.#isRead) this.m.revision++;
    return this.#representations.push(representation) - 1;
  }

  #slotsAt(tag: number, position: string): string[] {
    const slots = this.#buffer.slots[tag];
    let [numbers, references] = [0, 0];
    return slotsOf(this.#representations[tag]).map((type) =>
      type === 'number'
        ? `${this.#arrays[tag].numbers}[${position} * ${slots.numberWidth} + ${numbers++}]`
        : `${this.#arrays[tag].references}[${position} * ${slots.referenceWidth} + ${references++}]`,
    );
  }
}

function hasAliases(m: Machine, value: Value): boolean {
  return alternativesOf(value).some((one) => {
    if (one.kind === 'list') return m.aliased.has(one) || one.storage.objects() !== 'none';
    return isMade(one) && (m.aliased.has(one) || [...m.fieldsOf(one).values()].some((part) => hasAliases(m, part)));
  });
}
