import { Code } from './code.ts';
import {
  alternativesOf,
  type Cell,
  type Closure,
  type Constant,
  isInteger,
  type Made,
  type Scalar,
  scalar,
  typeOf,
  UNDEFINED,
  Unsupported,
  type Value,
} from './values.ts';

export type Fields = ReadonlyMap<string, Value>;
export type Leave = (value: Value) => never;

/** Calls lead back into the interpreter, so they are handed to the machine rather than imported. */
export interface Calls {
  call(m: Machine, callee: Value, args: Value[]): Value;
  /** The arguments are evaluated after the method has been found, as in JavaScript. */
  method(m: Machine, holder: Value, name: string, args: () => Value[]): Value;
  /** A function with its source, if that is known. */
  closureOf(callee: Value): Closure | undefined;
}

/** All that the lambdas can change. Each branch gets a copy. */
interface State {
  cells: Map<Cell, Value>;
  objects: Map<Made, Fields>;
  /** The tests whose outcome is known here. */
  facts: Map<string, boolean>;
}

interface Edge {
  value: Value;
  state: State;
  /** The line just before its jump, where the variables of the join get their values. */
  line: number;
}

/** Thrown after a jump has been written, since nothing that follows it can run. */
export const UNREACHABLE = Symbol('unreachable');

export const not = (test: string) => (test.startsWith('!') ? test.slice(1) : `!${test}`);
const copyOf = ({ cells, objects, facts }: State): State => ({
  cells: new Map(cells),
  objects: new Map(objects),
  facts: new Map(facts),
});

/**
 * Runs lambdas on what is known of their values, and writes code for the rest. That code has no effect of any kind, so
 * at any point it can give up on a record, which is then run through the plain lambdas from its start. Whatever is
 * rare, throws, or has an effect happens only there, and so happens just as it would without a compiler.
 */
export class Machine extends Code {
  /** Conditions on captured objects, whose properties were taken for constants. */
  readonly assumptions = new Set<string>();
  /** How many places give up. */
  exits = 0;
  /** Whether a comparison has looked at the bounds of a column. */
  usedRanges = false;
  /** Whether the rest of the loop is being written once for each of several items. */
  isUnrolling = false;
  /** Whether input lists that all have one length are taken as arrays of that length. */
  unrollsVectors = false;
  depth = 0;
  #state: State = { cells: new Map(), objects: new Map(), facts: new Map() };
  #ids = 0;
  #frozenBelow = 0;

  /** If `hopeful`, a branch that cannot be compiled is taken to be rare, and gives up on its records. */
  constructor(
    public hopeful: boolean,
    readonly calls: Calls,
  ) {
    super();
  }

  call(callee: Value, args: Value[]): Value {
    return this.calls.call(this, callee, args);
  }

  giveUp(): never {
    this.exits++;
    this.write('break compiled;');
    throw UNREACHABLE;
  }

  guard(condition: string): void {
    this.exits++;
    this.write(`if (!(${condition})) break compiled;`);
  }

  /** Computes an expression that may throw. */
  attempt(type: Scalar['type'], expression: string): Scalar {
    const name = this.variable(type);
    this.exits++;
    this.write(`try { ${name} = ${expression}; } catch { break compiled; }`);
    return scalar(type, name);
  }

  cell(isConstant: boolean): Cell {
    return { id: this.#ids++, isConstant };
  }

  read(cell: Cell): Value {
    return this.#state.cells.get(cell) ?? unsupported('a variable that has no value yet');
  }

  assign(cell: Cell, value: Value): void {
    if (cell.id < this.#frozenBelow) unsupported('a change to a shared variable');
    this.#state.cells.set(cell, value);
  }

  make(kind: Made['kind'], fields: Iterable<readonly [string, Value]>): Made {
    const made = { kind, id: this.#ids++ };
    this.#state.objects.set(made, new Map(fields));
    return made;
  }

  fieldsOf(made: Made): Fields {
    return this.#state.objects.get(made) as Fields;
  }

  setField(made: Made, name: string, value: Value): void {
    if (this.isShared(made)) unsupported('a change to a shared object');
    this.#state.objects.set(made, new Map(this.fieldsOf(made)).set(name, value));
  }

  isShared(made: Made): boolean {
    return made.id < this.#frozenBelow;
  }

  /** Runs code that may be repeated, or not run at all. It cannot change what exists, and leaves no trace. */
  apart(body: () => void): void {
    const [state, frozenBelow] = [this.#state, this.#frozenBelow];
    this.#state = copyOf(state);
    this.#frozenBelow = this.#ids;
    try {
      body();
    } catch (error) {
      if (error !== UNREACHABLE) throw error;
    } finally {
      this.#state = state;
      this.#frozenBelow = frozenBelow;
    }
  }

  /** Gives a function that tells, later on, whether all that exists now is still as it is. */
  watch(): () => boolean {
    const { cells, objects } = copyOf(this.#state);
    return () =>
      [...cells].every(([cell, value]) => this.#state.cells.get(cell) === value) &&
      [...objects].every(([made, fields]) => this.#state.objects.get(made) === fields);
  }

  /** Notes that the code goes on only if this holds. */
  learn(test: string): void {
    this.#state.facts.set(test, true).set(not(test), false);
  }

  /** Writes `body` for when the test holds. It has to leave by a jump. */
  when(test: string, body: () => never): void {
    const before = this.#state;
    this.#state = copyOf(before);
    this.learn(test);
    try {
      this.block(`if (${test})`, () => this.#arm(body));
    } catch (error) {
      if (error !== UNREACHABLE) throw error;
    } finally {
      this.#state = before;
    }
    this.learn(not(test));
  }

  #arm(body: () => never): never {
    try {
      body();
    } catch (error) {
      if (error instanceof Unsupported && this.hopeful) this.giveUp();
      throw error;
    }
  }

  branch(test: string | boolean, yes: () => Value, no: () => Value): Value {
    const known = typeof test === 'boolean' ? test : this.#state.facts.get(test);
    if (known !== undefined) return known ? yes() : no();
    return this.join((leave) => {
      this.when(test as string, () => leave(yes()));
      return this.#arm(() => leave(no()));
    }, test as string);
  }

  /** Applies `use` to whichever alternative a value turns out to be. */
  each(value: Value, use: (value: Exclude<Value, { kind: 'choice' }>) => Value): Value {
    if (value.kind !== 'choice') return use(value);
    return this.branch(
      value.test,
      () => this.each(value.yes, use),
      () => this.each(value.no, use),
    );
  }

  /** Runs a block that can be left from many places, and merges what holds at each. Two are told apart by `test`. */
  join(body: (leave: Leave) => Value, test?: string): Value {
    const label = this.name('join');
    const edges: Edge[] = [];
    const leave: Leave = (value) => {
      edges.push({ value, state: this.#state, line: this.lines.push('') - 1 });
      this.write(`break ${label};`);
      throw UNREACHABLE;
    };
    try {
      this.block(`${label}:`, () => leave(body(leave)));
    } catch (error) {
      if (error !== UNREACHABLE || edges.length === 0) throw error;
    }
    return this.#merge(edges, test);
  }

  #merge(edges: Edge[], test: string | undefined): Value {
    let which: string | undefined;
    const assigned = (type: Scalar['type'], codeOf: (n: number) => string) => {
      const name = this.variable(type);
      for (const [n, { line }] of edges.entries()) this.lines[line] += `${name} = ${codeOf(n)};`;
      return name;
    };
    const testOf = (n: number) => {
      if (test !== undefined) return test;
      which ??= assigned('number', String);
      return `(${which} === ${n})`;
    };
    const merged = (values: (Value | undefined)[]): Value => {
      const present = values.filter((value) => value !== undefined);
      const [first] = present;
      if (present.every((value) => isSame(value, first))) return first;
      const type = typeOf(first);
      if ((type === 'number' || type === 'boolean') && present.every((value) => typeOf(value) === type)) {
        const [yes, no] = values;
        if (type === 'boolean' && test && yes?.kind === 'constant' && no?.kind === 'constant')
          return scalar(type, yes.value ? test : not(test));
        const name = assigned(type, (n) => this.of((values[n] ?? first) as Scalar | Constant));
        return scalar(type, name, { integer: present.every(isInteger) });
      }
      const choice = values.reduceRight((no, yes, n) =>
        yes && no ? { kind: 'choice', test: testOf(n), yes, no } : (yes ?? no),
      ) as Value;
      return alternativesOf(choice).length > MOST_ALTERNATIVES ? unsupported('so many alternatives') : choice;
    };

    const states = edges.map(({ state }) => state);
    const state = copyOf(states[0]);
    for (const other of states.slice(1)) {
      for (const [cell, value] of other.cells) if (!state.cells.has(cell)) state.cells.set(cell, value);
      for (const [made, fields] of other.objects) if (!state.objects.has(made)) state.objects.set(made, fields);
      for (const [fact, holds] of state.facts) if (other.facts.get(fact) !== holds) state.facts.delete(fact);
    }
    for (const cell of states.length > 1 ? state.cells.keys() : [])
      state.cells.set(cell, merged(states.map(({ cells }) => cells.get(cell))));
    for (const [made, fields] of state.objects) {
      const versions = states.map(({ objects }) => objects.get(made));
      if (versions.every((version) => !version || version === fields)) continue;
      const names = JSON.stringify([...fields.keys()]);
      if (versions.some((version) => version && JSON.stringify([...version.keys()]) !== names))
        unsupported('a property that may be missing');
      state.objects.set(
        made,
        new Map([...fields.keys()].map((name) => [name, merged(versions.map((version) => version?.get(name)))])),
      );
    }
    this.#state = state;
    return merged(edges.map(({ value }) => value)) ?? UNDEFINED;
  }
}

const MOST_ALTERNATIVES = 32;

function isSame(a: Value, b: Value): boolean {
  return a === b || (a.kind === 'constant' && b.kind === 'constant' && Object.is(a.value, b.value));
}

export function unsupported(what: string): never {
  throw new Unsupported(what);
}
