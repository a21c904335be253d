import { type Demand, isPrunable, type SomeParts, WHOLE } from '@threadfold/codec';

/** Only a value's type, identity and truth. */
export const NOTHING: SomeParts = { fields: new Map() };

export function union(...demands: (Demand | undefined)[]): Demand {
  return demands.reduce<Demand>((a, b) => {
    if (a === WHOLE || b === WHOLE) return WHOLE;
    if (!b || b === NOTHING) return a;
    const fields = new Map(a.fields);
    for (const [name, part] of b.fields) fields.set(name, union(fields.get(name), part));
    const items = a.items || b.items ? union(a.items, b.items) : undefined;
    return { fields, items, pair: a.pair ?? b.pair, presence: a.presence ?? b.presence };
  }, NOTHING);
}

/** An object that lacks a property such as `constructor` inherits one, so for those it matters whether it has it. */
export function field(name: string, demand: Demand): Demand {
  return name in Object.prototype ? WHOLE : { fields: new Map([[name, demand]]) };
}

export function items(demand: Demand): SomeParts {
  return { ...NOTHING, items: demand };
}

export function pair(key: Demand, value: Demand): SomeParts {
  return {
    fields: new Map([
      ['0', key],
      ['1', value],
    ]),
    pair: true,
  };
}

/** What a demand on a plain object asks of one property. */
export function ofField(demand: Demand, name: string): Demand {
  return isPrunable(demand) ? (demand.fields.get(name) ?? NOTHING) : WHOLE;
}

/** What a demand on an array of `length` asks of one item. */
export function ofItem(demand: Demand, index: number, length: number): Demand {
  if (demand === WHOLE || (demand.pair && length !== 2)) return WHOLE;
  return union(demand.fields.get(String(index)), demand.items);
}

/** The same for an item at any place of an array of any length. */
export function ofAnyItem(demand: Demand): Demand {
  return demand === WHOLE || demand.pair ? WHOLE : union(...demand.fields.values(), demand.items);
}

/** Whether what is made for `supply` also serves `demand`. */
export function covers(supply: Demand | undefined, demand: Demand | undefined): boolean {
  if (supply === WHOLE || demand === undefined) return true;
  if (supply === undefined || demand === WHOLE) return false;
  if ((demand.pair && !supply.pair) || (demand.presence && !supply.presence) || !covers(supply.items, demand.items))
    return false;
  return [...demand.fields].every(([name, part]) => covers(supply.fields.get(name), part));
}
