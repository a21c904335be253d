import { isWritten, type Outline, type Variable } from '@threadfold/closure';
import { type Demand, isPrunable, NOTHING, ofAnyItem, ofItem, union, WHOLE } from '@threadfold/codec';
import type * as acorn from 'acorn';
import { type FunctionNode, isFunction, type Node, spelledName } from '../syntax.ts';
import { field, items, ofField } from './algebra.ts';
import { functionAround, onlyValueOf, type Scopes, scopesOf } from './scopes.ts';

/** Bounds the time that one question takes; past it, the answer is "whole". */
const MOST_STEPS = 5000;

interface Callee {
  node: FunctionNode;
  scopes: Scopes;
  outline: Outline;
  /** The parameters that are known to hold a captured value in this call. */
  given?: Map<Variable, Outline>;
}

/** How much of one argument a function can observe, given how much of its result is observed. */
export function demandOfParameter(outline: Outline | undefined, index: number, result: Demand): Demand {
  return new Question().parameter(calleeOf(outline), index, result);
}

function calleeOf(outline: Outline | undefined): Callee | undefined {
  const scopes = outline?.source === undefined ? undefined : scopesOf(outline.source);
  return outline && scopes && { node: scopes.root, scopes, outline };
}

class Question {
  steps = 0;
  /** The functions and variables being asked about, by closure. Meeting one again is recursion. */
  readonly #open = new Map<Outline, Set<unknown>>();

  parameter(callee: Callee | undefined, index: number, result: Demand): Demand {
    if (!callee || callee.node.params.slice(0, index + 1).some(({ type }) => type === 'RestElement')) return WHOLE;
    return this.once(callee, callee.node, () => new Call(callee, result, this).pattern(callee.node.params[index]));
  }

  once({ outline }: Callee, subject: unknown, answer: () => Demand): Demand {
    const open = this.#open.get(outline) ?? new Set();
    if (open.has(subject) || ++this.steps > MOST_STEPS) return WHOLE;
    this.#open.set(outline, open.add(subject));
    const demand = answer();
    open.delete(subject);
    return demand;
  }
}

/** Follows a value forwards through one call, wherever it may go. Any use that is not understood wants it whole. */
class Call {
  constructor(
    private readonly callee: Callee,
    private readonly result: Demand,
    private readonly question: Question,
  ) {}

  /** Of a value that is bound to this pattern. */
  pattern(node: Node | null | undefined): Demand {
    switch (node?.type) {
      case undefined:
        return NOTHING;
      case 'Identifier':
        return this.#variable(node);
      case 'AssignmentPattern':
        return this.pattern(node.left);
      case 'VariableDeclaration':
        return this.pattern(node.declarations[0].id);
      case 'ObjectPattern':
        return union(
          ...node.properties.map((property) => {
            if (property.type === 'RestElement') return copied(this.pattern(property.argument));
            const name = this.#nameOf(property.key, property.computed);
            return name === undefined ? WHOLE : field(name, this.pattern(property.value));
          }),
        );
      case 'ArrayPattern':
        return union(
          items(NOTHING),
          ...node.elements.map((element, index) =>
            element?.type === 'RestElement'
              ? items(ofAnyItem(this.pattern(element.argument)))
              : field(String(index), this.pattern(element)),
          ),
        );
      default:
        return WHOLE;
    }
  }

  #variable(identifier: acorn.Identifier): Demand {
    const { scopes } = this.callee;
    const variable = scopes.variables.get(identifier);
    // A variable of an outer function would carry the value from one call into another.
    if (!variable || functionAround(variable.identifiers[0], scopes) !== functionAround(identifier, scopes))
      return WHOLE;
    return this.question.once(this.callee, variable, () =>
      union(...readsOf(variable).map((use) => this.#expression(use))),
    );
  }

  /** Of the value of this expression, by what surrounds it. */
  #expression(node: Node): Demand {
    const parent = this.callee.scopes.parents.get(node);
    if (++this.question.steps > MOST_STEPS) return WHOLE;
    switch (parent?.type) {
      case 'MemberExpression':
        return parent.object === node ? this.#member(parent) : WHOLE;
      case 'ChainExpression':
      case 'LogicalExpression':
        return this.#expression(parent);
      case 'ConditionalExpression':
        return parent.test === node || (parent.alternate === node && this.#outlineOf(parent.test)?.source)
          ? NOTHING
          : this.#expression(parent);
      case 'SequenceExpression':
        return parent.expressions.at(-1) === node ? this.#expression(parent) : NOTHING;
      case 'ExpressionStatement':
      case 'IfStatement':
      case 'WhileStatement':
      case 'SwitchStatement':
        return NOTHING;
      case 'UnaryExpression':
        return ['!', 'typeof', 'void'].includes(parent.operator) ? NOTHING : WHOLE;
      case 'BinaryExpression':
        return onlyIdentifies(parent) ? NOTHING : WHOLE;
      case 'VariableDeclarator':
        return this.pattern(parent.id);
      case 'AssignmentPattern':
        return this.pattern(parent.left);
      case 'AssignmentExpression':
        return parent.operator === '=' && parent.right === node
          ? union(this.pattern(parent.left), this.#expression(parent))
          : WHOLE;
      case 'ForOfStatement':
        return parent.right === node && !parent.await ? items(this.pattern(parent.left)) : WHOLE;
      case 'ReturnStatement':
        return this.#returned(functionAround(parent, this.callee.scopes));
      case 'ArrowFunctionExpression':
        return this.#returned(parent);
      case 'CallExpression':
        return this.#argument(node, parent);
      case 'Property':
        return parent.value === node ? this.#inLiteral(parent) : WHOLE;
      case 'SpreadElement':
        return this.#inLiteral(parent);
      case 'ArrayExpression':
        return this.#inLiteral(node);
      default:
        return WHOLE;
    }
  }

  #returned(from: Node | undefined): Demand {
    const { node } = this.callee;
    return from === node && !node.async && !node.generator ? this.result : WHOLE;
  }

  #argument(node: Node, call: acorn.CallExpression): Demand {
    const index = call.arguments.indexOf(node as acorn.Expression);
    if (index < 0 || call.arguments.slice(0, index).some(({ type }) => type === 'SpreadElement')) return WHOLE;
    const callee = this.#functionOf(call.callee);
    return callee ? this.question.parameter(this.#withArguments(callee, call), index, this.#expression(call)) : WHOLE;
  }

  #withArguments(callee: Callee, call: acorn.CallExpression): Callee {
    const given = new Map(callee.given);
    for (const [n, parameter] of callee.node.params.entries()) {
      if (n >= call.arguments.length || call.arguments[n].type === 'SpreadElement') break;
      const [variable, outline] = [callee.scopes.variables.get(parameter), this.#outlineOf(call.arguments[n])];
      const isKept = variable?.identifiers.length === 1 && variable.references.every((use) => !use.isWrite());
      if (outline && isKept) given.set(variable, outline);
    }
    return { ...callee, given };
  }

  /** Of what this entry puts into the array or object literal around it. */
  #inLiteral(entry: Node): Demand {
    const literal = this.callee.scopes.parents.get(entry);
    if (literal?.type === 'ArrayExpression') {
      const { elements } = literal;
      const demand = this.#expression(literal);
      if (entry.type === 'SpreadElement') return items(ofAnyItem(demand));
      if (elements.some((element) => element?.type === 'SpreadElement')) return ofAnyItem(demand);
      return ofItem(demand, elements.indexOf(entry as acorn.Expression), elements.length);
    }
    if (literal?.type !== 'ObjectExpression' || literal.properties.some(mayReadSiblings)) return WHOLE;
    const demand = this.#expression(literal);
    if (entry.type !== 'Property')
      return literal.properties[0] === entry && isPrunable(demand) ? demand : copied(demand);
    const name = this.#nameOf(entry.key, entry.computed);
    return name === undefined ? WHOLE : ofField(demand, name);
  }

  /** Of the object of this member expression. */
  #member(member: acorn.MemberExpression): Demand {
    const { parents } = this.callee.scopes;
    const name = this.#nameOf(member.property, member.computed);
    // Parentheses around an optional chain keep its `this`.
    const outer = parents.get(member)?.type === 'ChainExpression' ? (parents.get(member) as Node) : member;
    const parent = parents.get(outer);
    if (parent?.type === 'CallExpression' && parent.callee === outer) return this.#arrayMethod(name, parent);
    if (parent?.type === 'TaggedTemplateExpression') return WHOLE;
    const demand = isWritten(outer, parents) ? WHOLE : this.#expression(member);
    return name === undefined ? (demand === WHOLE ? WHOLE : items(demand)) : field(name, demand);
  }

  #arrayMethod(name: string | undefined, call: acorn.CallExpression): Demand {
    const result = () => this.#expression(call);
    const callback = (index: number, returned: Demand) => {
      const callee = call.arguments.length > 0 ? this.#functionOf(call.arguments[0]) : undefined;
      // One parameter further is the array itself.
      const seesArray = callee?.node.params.some(({ type }, n) => type === 'RestElement' || n > index + 1);
      return seesArray ? WHOLE : this.question.parameter(callee, index, returned);
    };
    switch (name) {
      case 'map':
        return items(callback(0, ofAnyItem(result())));
      case 'forEach':
      case 'some':
      case 'every':
      case 'findIndex':
        return items(callback(0, NOTHING));
      case 'filter':
        return items(union(callback(0, NOTHING), ofAnyItem(result())));
      case 'find':
      case 'findLast':
        return items(union(callback(0, NOTHING), result()));
      case 'reduce':
        return call.arguments.length === 2 && call.arguments[1].type !== 'SpreadElement'
          ? items(callback(1, WHOLE))
          : WHOLE;
      case 'sort':
      case 'toSorted': {
        // Sorting in place moves items to where another use of the array reads other parts of them.
        const sorted = union(callback(0, WHOLE), callback(1, WHOLE), ofAnyItem(result()));
        return name === 'toSorted' || (call.callee.type === 'MemberExpression' && isFresh(call.callee.object))
          ? items(sorted)
          : WHOLE;
      }
      case 'slice':
        return items(ofAnyItem(result()));
      case 'at':
        return items(result());
      default:
        return WHOLE;
    }
  }

  #nameOf(key: Node, computed: boolean): string | undefined {
    const constant = spelledName(key, computed) ?? (computed ? this.#outlineOf(key)?.constant : undefined);
    return constant === undefined ? undefined : String(constant);
  }

  #functionOf(node: Node): Callee | undefined {
    const { scopes } = this.callee;
    const variable = scopes.variables.get(node);
    const value = variable ? onlyValueOf(variable, scopes) : node;
    return isFunction(value) ? { ...this.callee, node: value } : calleeOf(this.#outlineOf(node));
  }

  /** The captured value that this expression is sure to be. */
  #outlineOf(node: Node): Outline | undefined {
    if (node.type === 'Literal')
      return typeof node.value === 'string' ? { parts: new Map(), constant: node.value } : undefined;
    if (node.type === 'Identifier') {
      const variable = this.callee.scopes.variables.get(node);
      return variable ? this.callee.given?.get(variable) : this.callee.outline.parts.get(node.name);
    }
    // Compiled modules call their imports as `(0, module.name)()`.
    if (node.type === 'SequenceExpression') return this.#outlineOf(node.expressions.at(-1) as Node);
    if (node.type !== 'MemberExpression') return undefined;
    const [holder, name] = [this.#outlineOf(node.object), spelledName(node.property, node.computed)];
    return name === undefined || holder?.source !== undefined ? undefined : holder?.parts.get(name);
  }
}

function readsOf({ references }: Variable): Node[] {
  return references.filter((use) => use.isRead()).map((use) => use.identifier);
}

/** Of an object whose properties are copied over those of another. */
function copied(demand: Demand): Demand {
  return isPrunable(demand) ? { ...demand, presence: true } : WHOLE;
}

function isFresh(node: Node): boolean {
  return node.type === 'ArrayExpression';
}

function mayReadSiblings(entry: acorn.Property | acorn.SpreadElement): boolean {
  return entry.type === 'Property' && (entry.kind !== 'init' || spelledName(entry.key, entry.computed) === '__proto__');
}

function onlyIdentifies({ operator, left, right }: acorn.BinaryExpression): boolean {
  const isNull = (node: Node) => node.type === 'Literal' && node.raw === 'null';
  return (
    operator === '===' ||
    operator === '!==' ||
    ((operator === '==' || operator === '!=') && (isNull(left) || isNull(right)))
  );
}
