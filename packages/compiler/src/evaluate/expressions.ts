import { type Node, spelledName, textOf } from '@threadfold/ir';
import type * as acorn from 'acorn';
import { Bindings } from './bindings.ts';
import { inheritedMember } from './classes.ts';
import { concatenated, nullishnessOf, numberOf, truthOf } from './conversions.ts';
import { generated } from './library/arrays.ts';
import { isStandard, rely } from './library/natives.ts';
import { literalPattern } from './library/patterns.ts';
import type { Leave } from './machine.ts';
import { deleteMember, eachShape, getMember, setMember } from './members.ts';
import { binary, unary } from './operators.ts';
import {
  type Constant,
  constant,
  isNullish,
  typeOf,
  UNDEFINED,
  Unsupported,
  unsupported,
  type Value,
} from './values.ts';
import { argumentsOf, arrayLiteral, callWithList, type Element } from './variadic-calls.ts';

/** Evaluates expressions in a scope. */
export abstract class Expressions extends Bindings {
  /** Ends the optional chain that is being evaluated. */
  #endChain: Leave | undefined;

  /** Runs `super(...)` in a constructor. */
  protected abstract callSuper(args: Value[]): Value;

  evaluate(node: Node): Value {
    return this.at(node, () => this.#evaluate(node));
  }

  /** Makes the node the allocation site, and notes it on a refusal from within it, so that `explain` can quote the code. */
  protected at(node: Node | null | undefined, run: () => Value): Value {
    const { site } = this.m;
    this.m.site = node ?? site;
    try {
      return run();
    } catch (error) {
      if (error instanceof Unsupported && node) error.code ??= textOf(node);
      throw error;
    } finally {
      this.m.site = site;
    }
  }

  #evaluate(node: Node): Value {
    const { m } = this;
    switch (node.type) {
      case 'Literal':
        return node.regex ? literalPattern(node) : constant(node.value);
      case 'ThisExpression':
        return this.#variable('this');
      case 'Identifier':
        return this.#variable(node.name);
      case 'TemplateLiteral': {
        const parts = node.quasis.flatMap(({ value }, n) => [
          constant(value.cooked),
          ...(n < node.expressions.length ? [this.evaluate(node.expressions[n])] : []),
        ]);
        return concatenated(m, parts);
      }
      case 'ArrayExpression':
        return arrayLiteral(m, this.#elements(node.elements));
      case 'ObjectExpression':
        return this.#object(node.properties);
      case 'ArrowFunctionExpression':
      case 'FunctionExpression':
        return { kind: 'closure', node, scope: this.scope };
      case 'UnaryExpression':
        return node.operator === 'delete'
          ? this.#delete(node.argument)
          : unary(m, node.operator, this.evaluate(node.argument));
      case 'BinaryExpression':
        return binary(m, node.operator, this.evaluate(node.left), this.evaluate(node.right));
      case 'LogicalExpression':
        return this.#logical(node.operator, this.evaluate(node.left), () => this.evaluate(node.right));
      case 'ConditionalExpression':
        return m.branch(
          truthOf(m, this.evaluate(node.test)),
          () => this.evaluate(node.consequent),
          () => this.evaluate(node.alternate),
        );
      case 'SequenceExpression':
        return node.expressions.map((each) => this.evaluate(each)).at(-1) as Value;
      case 'AssignmentExpression':
        return this.#assignment(node);
      case 'UpdateExpression':
        return this.#update(node);
      case 'ChainExpression':
        return this.#chain(node);
      case 'MemberExpression':
        if (node.object.type === 'Super') return this.#superMember(node);
        return getMember(m, this.#holder(node), this.keyOf(node.property, node.computed));
      case 'CallExpression':
        return this.#call(node);
      case 'NewExpression':
        return m.calls.construct(m, this.evaluate(node.callee), this.#arguments(node.arguments));
      default:
        return unsupported(`a ${node.type}`);
    }
  }

  #variable(name: string): Value {
    const found = this.find(name);
    return 'kind' in found ? found : this.m.read(found);
  }

  #superMember({ property, computed }: acorn.MemberExpression): Value {
    const base = (this.#variable('super') as Constant).value as object;
    return inheritedMember(this.m, base, this.nameOf(property, computed), this.#variable('this'));
  }

  #delete(target: Node): Value {
    if (target.type !== 'MemberExpression') unsupported('this delete');
    return deleteMember(this.m, this.evaluate(target.object), this.keyOf(target.property, target.computed));
  }

  #elements(nodes: (Node | null)[]): Element[] {
    return nodes.map((node) => {
      if (!node) return unsupported('a hole');
      const isSpread = node.type === 'SpreadElement';
      return { isSpread, evaluate: () => this.evaluate(isSpread ? node.argument : node) };
    });
  }

  #arguments(nodes: Node[]): Value[] {
    const args = argumentsOf(this.m, this.#elements(nodes));
    return Array.isArray(args) ? args : unsupported('a spread of unknown length');
  }

  /** `before` has the entries of earlier properties. After a spread of one of several shapes, each goes on by itself. */
  #object(properties: acorn.ObjectExpression['properties'], before: [string, Value][] = []): Value {
    const [{ m }, entries] = [this, [...before]];
    for (const [n, entry] of properties.entries()) {
      if (entry.type === 'SpreadElement') {
        const goOn = (spread: [string, Value][]) => this.#object(properties.slice(n + 1), [...entries, ...spread]);
        // In `{ ...(test && { x }) }`, a primitive other than a string has no properties.
        const isEmpty = (source: Value) => isNullish(source) || ['boolean', 'number'].includes(typeOf(source) ?? '');
        return m.each(this.evaluate(entry.argument), (source) =>
          isEmpty(source) ? goOn([]) : eachShape(m, source, goOn),
        );
      }
      const name = this.nameOf(entry.key, entry.computed);
      if (entry.kind !== 'init' || name === '__proto__') unsupported('this property');
      entries.push([name, this.evaluate(entry.value)]);
    }
    return m.make('object', entries);
  }

  #logical(operator: string, left: Value, right: () => Value): Value {
    const { m } = this;
    // Taken again inside the branch, a value is known to be only what gets there.
    const kept = (truth: boolean) => () =>
      m.each(left, (one) => (typeOf(one) === 'boolean' && operator !== '??' ? constant(truth) : one));
    if (operator === '??') return m.branch(nullishnessOf(m, left), right, kept(true));
    return operator === '&&'
      ? m.branch(truthOf(m, left), right, kept(false))
      : m.branch(truthOf(m, left), kept(true), right);
  }

  #chain({ expression }: acorn.ChainExpression): Value {
    const outer = this.#endChain;
    try {
      return this.m.join((leave) => {
        this.#endChain = leave;
        return this.evaluate(expression);
      });
    } finally {
      this.#endChain = outer;
    }
  }

  #unlessNullish(value: Value, optional: boolean): Value {
    const end = this.#endChain;
    if (optional && end)
      this.m.branch(
        nullishnessOf(this.m, value),
        () => end(UNDEFINED),
        () => UNDEFINED,
      );
    return value;
  }

  #holder(member: acorn.MemberExpression): Value {
    return this.#unlessNullish(this.evaluate(member.object), member.optional);
  }

  #call({ callee, arguments: nodes, optional }: acorn.CallExpression): Value {
    const { m } = this;
    if (callee.type === 'ChainExpression' || (optional && callee.type === 'MemberExpression'))
      unsupported('an optional method');
    if (callee.type === 'Super') return this.callSuper(this.#arguments(nodes));
    // esbuild and tsx wrap each named function in this helper, which only sets its name.
    const named = callee.type === 'Identifier' && callee.name === '__name' && nodes[0] && this.evaluate(nodes[0]);
    if (named) return named.kind === 'closure' ? named : unsupported('a call of unknown code');
    if (callee.type !== 'MemberExpression')
      return m.call(this.#unlessNullish(this.evaluate(callee), optional), this.#arguments(nodes));
    if (callee.object.type === 'Super')
      return m.call(this.#superMember(callee), this.#arguments(nodes), this.#variable('this'));
    const filled = this.#filledArray(callee, nodes);
    if (filled) return filled;
    const [holder, name] = [this.#holder(callee), this.nameOf(callee.property, callee.computed)];
    if (!nodes.some(({ type }) => type === 'SpreadElement'))
      return m.calls.method(m, holder, name, () => this.#arguments(nodes));
    const args = argumentsOf(m, this.#elements(nodes));
    return Array.isArray(args) ? m.calls.method(m, holder, name, () => args) : callWithList(m, holder, name, args);
  }

  /** `new Array(length).fill(item)`, which is the only use of an array with holes that is compiled. */
  #filledArray({ object, property, computed }: acorn.MemberExpression, nodes: Node[]): Value | undefined {
    const isCall = object.type === 'NewExpression' || object.type === 'CallExpression';
    if (!isCall || object.callee.type !== 'Identifier' || spelledName(property, computed) !== 'fill') return undefined;
    const maker = this.evaluate(object.callee);
    if (maker.kind !== 'constant' || maker.value !== Array || !isStandard(Array, 'Array')) return undefined;
    rely(Array.prototype, 'fill');
    const [lengths, items] = [this.#arguments(object.arguments), this.#arguments(nodes)];
    return lengths.length === 1 && items.length === 1
      ? generated(this.m, lengths[0], () => items[0])
      : unsupported('this call of fill');
  }

  /** Evaluates what a variable or member needs to be read and written, once. */
  #place(node: Node): { get(): Value; set(value: Value): Value } {
    const { m } = this;
    if (node.type !== 'MemberExpression')
      return { get: () => this.evaluate(node), set: (value) => this.bind(node, value, false) };
    const [holder, key] = [this.evaluate(node.object), this.keyOf(node.property, node.computed)];
    return {
      get: () => getMember(m, holder, key),
      set(value) {
        setMember(m, holder, key, value);
        return value;
      },
    };
  }

  #assignment({ operator, left, right }: acorn.AssignmentExpression): Value {
    const place = this.#place(left);
    const applied = operator.slice(0, -1);
    if (applied === '') return place.set(this.evaluate(right));
    if (['&&', '||', '??'].includes(applied))
      return this.#logical(applied, place.get(), () => place.set(this.evaluate(right)));
    return place.set(binary(this.m, applied, place.get(), this.evaluate(right)));
  }

  #update({ operator, prefix, argument }: acorn.UpdateExpression): Value {
    const place = this.#place(argument);
    const old = numberOf(this.m, place.get());
    const updated = place.set(binary(this.m, operator[0], old, constant(1)));
    return prefix ? updated : old;
  }
}
