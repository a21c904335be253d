import { Code } from './code.ts';
import { copyOf, type Edge, type Fields, Merger, type State } from './state.ts';
import {
  type Cell,
  type Closure,
  type Made,
  mayBeAbsent,
  not,
  type Scalar,
  type Stateful,
  scalar,
  Unsupported,
  unsupported,
  type Value,
} from './values.ts';

export type Leave = (value: Value) => never;

/** Calls lead back into the interpreter, so they are handed to the machine rather than imported. */
export interface Calls {
  /** `self` is the callee's `this`. */
  call(m: Machine, callee: Value, args: Value[], self?: Value): Value;
  /** The arguments are evaluated after the method has been found, as in JavaScript. */
  method(m: Machine, holder: Value, name: string, args: () => Value[]): Value;
  construct(m: Machine, maker: Value, args: Value[]): Value;
  /** A function with its source, if that is known. */
  closureOf(callee: Value): Closure | undefined;
}

/** Thrown after a jump has been written, since nothing that follows it can run. */
export const UNREACHABLE = Symbol('unreachable');

/**
 * A symbolic interpreter's core: it runs lambdas on what is known of their values, and writes code for the rest. That code
 * has no effect of any kind, so at any point it can bail out on a record, which is then run through the plain lambdas from
 * its start. Whatever is rare, throws, or has an effect happens only there, just as it would without a compiler.
 */
export class Machine extends Code {
  /** Conditions on captured objects, whose properties were taken for constants. */
  readonly assumptions = new Set<string>();
  /** How many places bail out. */
  exits = 0;
  /** Whether a comparison has looked at the bounds of a column. */
  usedRanges = false;
  /** Whether the rest of the loop is being written for the items of a list in which two may have the same object. */
  hasRepeatedItems = false;
  depth = 0;
  /** How many of the lambda's loops that are not unrolled enclose the present code. */
  loopDepth = 0;
  /** The syntax node that is being evaluated, which is the allocation site of any array that is made now. */
  site: object | undefined;
  /** How many writes to the items of list buffers there are, which the state does not show. */
  bufferWrites = 0;
  /** Grows when a list buffer learns a new type of item. Code that has read the buffer in the same loop is then outdated. */
  revision = 0;
  state: State = { cells: new Map(), objects: new Map(), facts: new Map() };
  /** Objects that have been copied into or out of run-time storage. They are read-only, as a change would miss the copy. */
  readonly aliased = new Set<Stateful>();
  /** The id of the next variable or object. Ids tell which of them are older than a loop. */
  nextId = 0;
  #frozenBelow = 0;
  /** The edges of the joins that are open. */
  readonly #joins: Edge[][] = [];
  #allocations = new Map<object | undefined, number>();

  /**
   * If `speculative`, a branch that cannot be compiled is taken to be rare, and bails out. The arrays that are made at
   * `bufferedSites` are kept in list buffers, and not as a variable for each item.
   */
  constructor(
    public speculative: boolean,
    readonly calls: Calls,
    readonly bufferedSites: ReadonlySet<object | undefined> = new Set(),
  ) {
    super();
  }

  call(callee: Value, args: Value[], self?: Value): Value {
    return this.calls.call(this, callee, args, self);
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

  /** A guard on values that cannot change, which is left out if it has been passed already. */
  guardOnce(condition: string): void {
    if (!this.state.facts.get(`(${condition})`)) this.guard(condition);
    this.learn(`(${condition})`);
  }

  /** Computes an expression that may throw. */
  attempt(type: Scalar['type'], expression: string, more?: Partial<Scalar>): Scalar {
    const name = this.variable(type);
    this.exits++;
    this.write(`try { ${name} = ${expression}; } catch { break compiled; }`);
    return scalar(type, name, more);
  }

  cell(isConstant: boolean): Cell {
    return { id: this.nextId++, isConstant };
  }

  read(cell: Cell): Value {
    return this.state.cells.get(cell) ?? unsupported('a variable that has no value yet');
  }

  assign(cell: Cell, value: Value): void {
    if (this.isShared(cell)) unsupported('a change to a shared variable');
    this.state.cells.set(cell, value);
  }

  make(kind: Made['kind'], fields: Iterable<readonly [string, Value]>, more?: Partial<Made>): Made {
    return this.create<Made>({ ...more, kind }, fields);
  }

  create<T extends Stateful>(description: Omit<T, 'id'>, fields: Iterable<readonly [string, Value]>): T {
    const object = { ...description, id: this.nextId++ } as T;
    this.state.objects.set(object, new Map(fields));
    return object;
  }

  /** The properties of an object that has the same ones on every path. */
  fieldsOf(object: Stateful): Fields {
    const fields = this.possibleFieldsOf(object);
    for (const value of fields.values()) if (mayBeAbsent(value)) unsupported('a property that may be missing');
    return fields;
  }

  /** A value here may have `ABSENT` among its alternatives. */
  possibleFieldsOf(object: Stateful): Fields {
    return this.state.objects.get(object) as Fields;
  }

  /** Without a value, it deletes the property. */
  setField(object: Stateful, name: string, value: Value | undefined): void {
    if (this.isShared(object)) unsupported('a change to a shared object');
    if (this.aliased.has(object)) unsupported('a change to an object that is in a list or comes from a loop');
    const fields = new Map(this.possibleFieldsOf(object));
    const old = fields.get(name);
    if (value && old && mayBeAbsent(old) && [...fields.keys()].at(-1) !== name)
      unsupported('properties whose order varies');
    if (value) fields.set(name, value);
    else fields.delete(name);
    this.state.objects.set(object, fields);
  }

  /** Whether it existed before the innermost call of `apart`. */
  isShared({ id }: { id: number }): boolean {
    return id < this.#frozenBelow;
  }

  /** Counts the evaluations of the present site. Every pass over a loop's body gets the same numbers. */
  nextAllocation(): number {
    const count = this.#allocations.get(this.site) ?? 0;
    this.#allocations.set(this.site, count + 1);
    return count;
  }

  /** Runs code that may be repeated, or not run at all. It cannot change what exists, and leaves no trace. */
  apart(body: () => void): void {
    const [state, frozenBelow] = [this.state, this.#frozenBelow];
    this.state = copyOf(state);
    this.#frozenBelow = this.nextId;
    try {
      body();
    } catch (error) {
      if (error !== UNREACHABLE) throw error;
    } finally {
      this.state = state;
      this.#frozenBelow = frozenBelow;
    }
  }

  override checkpoint(): () => void {
    const rollBackCode = super.checkpoint();
    const [state, allocations, { exits }] = [copyOf(this.state), new Map(this.#allocations), this];
    const edgeCounts = this.#joins.map(({ length }) => length);
    return () => {
      rollBackCode();
      [this.state, this.#allocations, this.exits] = [copyOf(state), new Map(allocations), exits];
      for (const [n, count] of edgeCounts.entries()) this.#joins[n].length = count;
    };
  }

  /** Gives a function that tells, later on, whether all that exists now is still as it is. */
  watch(): () => boolean {
    const [{ cells, objects }, { bufferWrites }] = [copyOf(this.state), this];
    return () =>
      this.bufferWrites === bufferWrites &&
      [...cells].every(([cell, value]) => this.state.cells.get(cell) === value) &&
      [...objects].every(([object, fields]) => this.state.objects.get(object) === fields);
  }

  /** Notes that the code goes on only if this holds. */
  learn(test: string): void {
    this.state.facts.set(test, true).set(not(test), false);
  }

  /** Writes `body` for when the test holds. It has to leave by a jump. */
  when(test: string, body: () => never): void {
    const before = this.state;
    this.state = copyOf(before);
    this.learn(test);
    try {
      this.block(`if (${test})`, () => this.#arm(body));
    } catch (error) {
      if (error !== UNREACHABLE) throw error;
    } finally {
      this.state = before;
    }
    this.learn(not(test));
  }

  /** The same for a test whose outcome may be known. */
  leaveIf(test: string | boolean, body: () => never): void {
    const known = typeof test === 'boolean' ? test : this.state.facts.get(test);
    if (known) body();
    else if (known === undefined) this.when(test as string, body);
  }

  #arm(body: () => never): never {
    try {
      body();
    } catch (error) {
      if (error instanceof Unsupported && this.speculative) this.giveUp();
      throw error;
    }
  }

  branch(test: string | boolean, yes: () => Value, no: () => Value): Value {
    const known = typeof test === 'boolean' ? test : this.state.facts.get(test);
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
      edges.push({ value, state: this.state, line: this.lines.push('') - 1 });
      this.write(`break ${label};`);
      throw UNREACHABLE;
    };
    this.#joins.push(edges);
    try {
      this.block(`${label}:`, () => leave(body(leave)));
    } catch (error) {
      if (error !== UNREACHABLE || edges.length === 0) throw error;
    } finally {
      this.#joins.pop();
    }
    const merger = new Merger(this, edges, test);
    this.state = merger.state();
    return merger.value(edges.map(({ value }) => value));
  }
}
