// Scopes and destructuring: finds the variable that a name refers to, and binds the parts of a value to a pattern's names.
import { type Node, spelledName } from '@threadfold/ir';
import type * as acorn from 'acorn';
import { eachSettled, nullishnessOf, truthOf } from './conversions.ts';
import { arrayOf, itemAt, iterableOf } from './lists.ts';
import type { Machine } from './machine.ts';
import { eachShape, getMember } from './members.ts';
import { strictlyEqual } from './operators.ts';
import {
  type Cell,
  constant,
  isNullish,
  isPrimitiveConstant,
  type Scope,
  UNDEFINED,
  unsupported,
  type Value,
} from './values.ts';

/** The globals that a lambda may use. Their functions are known by identity, so one that was replaced is unknown code. */
const GLOBALS = new Set(
  'undefined NaN Infinity Math Number String Boolean BigInt Date Object Array Set Map JSON parseInt parseFloat isNaN isFinite'.split(
    ' ',
  ),
);

export abstract class Bindings {
  constructor(
    protected readonly m: Machine,
    protected scope: Scope,
  ) {}

  abstract evaluate(node: Node): Value;

  protected find(name: string): Cell | Value {
    let scope: Scope['outer'] = this.scope;
    for (; 'cells' in scope; scope = scope.outer) {
      const cell = scope.cells.get(name);
      if (cell) return cell;
    }
    if (scope.has(name)) return constant(scope.get(name));
    return GLOBALS.has(name) ? constant(Reflect.get(globalThis, name)) : unsupported(`the global ${name}`);
  }

  protected keyOf(key: Node, computed: boolean): Value {
    return computed ? this.evaluate(key) : constant(spelledName(key, false) ?? unsupported('this name'));
  }

  protected nameOf(key: Node, computed: boolean): string {
    const name = this.keyOf(key, computed);
    return isPrimitiveConstant(name) ? String(name.value) : unsupported('a computed name');
  }

  /** Gives the parts of a value to the names of a pattern: their first value if `declares`, else a new one. */
  protected bind(pattern: Node, value: Value, declares: boolean): Value {
    const { m } = this;
    if (pattern.type === 'Identifier') {
      const cell = this.find(pattern.name);
      if ('kind' in cell || (!declares && (cell.isConstant || !m.read(cell)))) unsupported('this assignment');
      m.assign(cell, value);
    } else if (pattern.type === 'AssignmentPattern') {
      const isMissing = truthOf(m, strictlyEqual(m, value, UNDEFINED));
      const given = () => m.each(value, (one) => one);
      this.bind(
        pattern.left,
        m.branch(isMissing, () => this.evaluate(pattern.right), given),
        declares,
      );
    } else if (pattern.type === 'ObjectPattern') this.#bindProperties(pattern, value, declares);
    else if (pattern.type === 'ArrayPattern') this.#bindItems(pattern, value, declares);
    else unsupported('a member in a pattern');
    return value;
  }

  #bindProperties({ properties }: acorn.ObjectPattern, value: Value, declares: boolean): void {
    const { m } = this;
    m.leaveIf(nullishnessOf(m, value), () => m.giveUp());
    const taken: string[] = [];
    for (const property of properties) {
      if (property.type === 'RestElement') {
        const isLeft = ([name]: [string, Value]) => !taken.includes(name);
        const rest = eachShape(m, value, (entries) => m.make('object', entries.filter(isLeft)));
        this.bind(property.argument, rest, declares);
      } else {
        taken.push(this.nameOf(property.key, property.computed));
        this.bind(property.value, getMember(m, value, constant(taken.at(-1))), declares);
      }
    }
  }

  #bindItems({ elements }: acorn.ArrayPattern, value: Value, declares: boolean): void {
    const { m } = this;
    const array = eachSettled(m, value, (one) => {
      if (isNullish(one)) m.giveUp();
      if (one.kind === 'sequence' || (one.kind === 'match' && !one.named)) return one;
      const items = iterableOf(m, one);
      if (one.kind !== 'iterator' && one.kind !== 'collection') return one;
      if (elements.at(-1)?.type === 'RestElement') unsupported('the rest of an iterator');
      return arrayOf(
        m,
        elements.map((_, index) => itemAt(m, items, constant(index))),
      );
    });
    for (const [index, element] of elements.entries()) {
      const rest = () => m.calls.method(m, array, 'slice', () => [constant(index)]);
      if (element?.type === 'RestElement') this.bind(element.argument, rest(), declares);
      else if (element) this.bind(element, getMember(m, array, constant(index)), declares);
    }
  }
}
