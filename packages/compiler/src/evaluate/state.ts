// What the symbolic interpreter knows at one point of the generated code, and how that is merged where branches meet.
import type { Code } from './code.ts';
import {
  ABSENT,
  alternativesOf,
  type Cell,
  isInteger,
  isSameConstant,
  needsBuffer,
  not,
  type Simple,
  type Stateful,
  scalar,
  typeOf,
  unsupported,
  type Value,
} from './values.ts';

export type Fields = ReadonlyMap<string, Value>;

/** All that the lambdas can change. Each branch gets a copy. */
export interface State {
  cells: Map<Cell, Value>;
  objects: Map<Stateful, Fields>;
  /** The tests whose outcome is known here. */
  facts: Map<string, boolean>;
}

/** One way into a point where branches meet. */
export interface Edge {
  value: Value;
  state: State;
  /** The line just before its jump, where the merged variables get their values. */
  line: number;
}

const MOST_ALTERNATIVES = 32;

export const copyOf = ({ cells, objects, facts }: State): State => ({
  cells: new Map(cells),
  objects: new Map(objects),
  facts: new Map(facts),
});

export function isSame(a: Value, b: Value): boolean {
  return a === b || isSameConstant(a, b);
}

/** Numbers and booleans that differ between edges get a new variable, as with a phi node. Other values become a choice. */
export class Merger {
  /** The variable that says which edge was taken. */
  #which: string | undefined;

  /** If there are two edges, `test` may say when the first is taken. */
  constructor(
    private readonly code: Code,
    private readonly edges: Edge[],
    private readonly test: string | undefined,
  ) {}

  state(): State {
    const states = this.edges.map(({ state }) => state);
    const state = copyOf(states[0]);
    if (states.length === 1) return state;
    for (const other of states.slice(1)) {
      for (const [cell, value] of other.cells) if (!state.cells.has(cell)) state.cells.set(cell, value);
      for (const [object, fields] of other.objects) if (!state.objects.has(object)) state.objects.set(object, fields);
      for (const [fact, holds] of state.facts) if (other.facts.get(fact) !== holds) state.facts.delete(fact);
    }
    for (const [cell, value] of state.cells) {
      const isChanged = states.some(({ cells }) => (cells.get(cell) ?? value) !== value);
      if (isChanged) state.cells.set(cell, this.value(states.map(({ cells }) => cells.get(cell))));
    }
    for (const [object, fields] of state.objects) {
      if (states.every(({ objects }) => (objects.get(object) ?? fields) === fields)) continue;
      const versions = states.map(({ objects }) => objects.get(object));
      const merged = (name: string) => this.value(versions.map((version) => version && (version.get(name) ?? ABSENT)));
      state.objects.set(object, new Map(namesOf(object, versions).map((name) => [name, merged(name)])));
    }
    return state;
  }

  /** Takes one value for each edge, or undefined for an edge on which it does not exist. */
  value(values: (Value | undefined)[]): Value {
    const { code, test } = this;
    const present = values.filter((value) => value !== undefined);
    const [first] = present;
    if (present.every((value) => isSame(value, first))) return first;
    const type = typeOf(first);
    if ((type === 'number' || type === 'boolean') && present.every((value) => typeOf(value) === type)) {
      const [yes, no] = values;
      if (type === 'boolean' && test && yes?.kind === 'constant' && no?.kind === 'constant')
        return scalar(type, yes.value ? test : not(test));
      const name = this.#assigned(type, (n) => code.of((values[n] ?? first) as Simple));
      return scalar(type, name, { integer: present.every(isInteger) });
    }
    const choice = values.reduceRight((no, yes, n) =>
      yes && no && !isSame(yes, no) ? { kind: 'choice', test: this.#testOf(n), yes, no } : (yes ?? no),
    ) as Value;
    return alternativesOf(choice).length > MOST_ALTERNATIVES ? unsupported('so many alternatives') : choice;
  }

  #assigned(type: 'number' | 'boolean', codeOf: (edge: number) => string): string {
    const name = this.code.variable(type);
    for (const [n, { line }] of this.edges.entries()) this.code.lines[line] += `${name} = ${codeOf(n)};`;
    return name;
  }

  #testOf(edge: number): string {
    if (this.test !== undefined) return this.test;
    this.#which ??= this.#assigned('number', String);
    return `(${this.#which} === ${edge})`;
  }
}

/** The property names of all versions of an object, in an order that agrees with each. */
function namesOf(object: Stateful, versions: (Fields | undefined)[]): string[] {
  const lists = versions.flatMap((version) => (version ? [[...version.keys()]] : []));
  const names = [...new Set(lists.toSorted((a, b) => b.length - a.length).flat())];
  if (object.kind === 'array' && lists.some(({ length }) => length < names.length))
    needsBuffer(object.site, 'an array whose length varies');
  const isInOrder = (list: string[]) =>
    names.filter((name) => list.includes(name)).every((name, n) => name === list[n]);
  return lists.every(isInOrder) ? names : unsupported('properties whose order varies');
}
