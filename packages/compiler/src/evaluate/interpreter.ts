import { walk } from '@threadfold/closure';
import { type FunctionNode, isFunction, type Node, targetsOf } from '@threadfold/ir';
import type * as acorn from 'acorn';
import { eachSettled, truthOf } from './conversions.ts';
import { Expressions } from './expressions.ts';
import { loop, unrolled } from './iteration.ts';
import { arrayOf, forEachItem, iterableOf } from './lists.ts';
import type { Leave, Machine } from './machine.ts';
import { namesIn } from './members.ts';
import { strictlyEqual } from './operators.ts';
import { isNullish, not, type Scope, UNDEFINED, unsupported, type Value } from './values.ts';

/** The targets of `return`, `break` and `continue`. That of a jump with a label is named as in `break outer`. */
type Jumps = Record<string, Leave | undefined> & { return: Leave };

type ConditionalLoop = acorn.ForStatement | acorn.WhileStatement | acorn.DoWhileStatement;

/** Runs one call of a function: its statements here, its expressions in the base class. */
export class Interpreter extends Expressions {
  /** The `this` of a derived constructor, which has no value until `super(...)` has run. */
  #pendingSelf: Value | undefined;
  readonly #labels = new Map<Node, string>();

  constructor(
    m: Machine,
    scope: Scope,
    private readonly superCall?: (args: Value[]) => void,
  ) {
    super(m, scope);
  }

  /** If `self` is not given, a use of `this` is not compiled. */
  run(fn: FunctionNode, args: Value[], self?: Value): Value {
    if (fn.async || fn.generator) unsupported('an async function or a generator');
    return this.#within(() => {
      // Its own name hides a captured variable, and never gets a value.
      if (fn.type === 'FunctionExpression' && fn.id) this.#declare(fn.id, true);
      if (this.superCall) this.#pendingSelf = self;
      if (fn.type !== 'ArrowFunctionExpression') this.#declareThis(this.superCall ? undefined : self);
      return this.#within(() => this.#enter(fn, args));
    });
  }

  /** Evaluates the initializer of a class's field. */
  evaluateField(expression: Node, self: Value): Value {
    return this.#within(() => {
      this.#declareThis(self);
      return this.evaluate(expression);
    });
  }

  #declareThis(self: Value | undefined): void {
    const cell = this.m.cell(true);
    this.scope.cells.set('this', cell);
    if (self) this.m.assign(cell, self);
  }

  protected callSuper(args: Value[]): Value {
    const [self, cell] = [this.#pendingSelf, this.find('this')];
    if (!self || !this.superCall || 'kind' in cell) unsupported('this call of super');
    this.superCall(args);
    this.m.assign(cell, self);
    return self;
  }

  #enter({ params, body }: FunctionNode, args: Value[]): Value {
    for (const parameter of params) this.#declare(parameter, false);
    for (const [n, parameter] of params.entries()) {
      if (parameter.type === 'RestElement') this.bind(parameter.argument, arrayOf(this.m, args.slice(n)), true);
      else this.bind(parameter, args[n] ?? UNDEFINED, true);
    }
    if (body.type !== 'BlockStatement') return this.evaluate(body);
    const parameters = this.scope;
    return this.#within(() => {
      this.#hoist(body, parameters);
      return this.m.join((leave) => this.#statements(body.body, { return: leave }, true));
    });
  }

  #hoist(body: acorn.BlockStatement, parameters: Scope): void {
    walk(body, (node) => {
      if (node.type !== 'VariableDeclaration' || node.kind !== 'var') return !isFunction(node);
      for (const target of node.declarations.flatMap(({ id }) => targetsOf(id))) {
        if (parameters.cells.has((target as acorn.Identifier).name)) unsupported('a variable named as a parameter');
        this.#declare(target, false);
        this.bind(target, UNDEFINED, true);
      }
      return true;
    });
  }

  #within<R>(body: () => R): R {
    const outer = this.scope;
    this.scope = { cells: new Map(), outer };
    try {
      return body();
    } finally {
      this.scope = outer;
    }
  }

  #declare(pattern: Node, isConstant: boolean): void {
    for (const target of targetsOf(pattern))
      this.scope.cells.set((target as acorn.Identifier).name, this.m.cell(isConstant));
  }

  #declareAll(statements: Node[], isBody = false): void {
    for (const node of statements) {
      if (node.type === 'VariableDeclaration' && node.kind !== 'var') {
        if (node.kind !== 'let' && node.kind !== 'const') unsupported('a using declaration');
        for (const { id } of node.declarations) this.#declare(id, node.kind === 'const');
      } else if (node.type === 'FunctionDeclaration' && isBody && node.id) {
        this.#declare(node.id, false);
        this.bind(node.id, { kind: 'closure', node: node as FunctionNode, scope: this.scope }, true);
      } else if (node.type === 'FunctionDeclaration' || node.type === 'ClassDeclaration')
        unsupported('this declaration');
    }
  }

  #statements(statements: Node[], jumps: Jumps, isBody = false): Value {
    this.#declareAll(statements, isBody);
    for (const statement of statements) this.#execute(statement, jumps);
    return UNDEFINED;
  }

  #execute(node: Node | null | undefined, jumps: Jumps): Value {
    return this.at(node, () => this.#statement(node, jumps));
  }

  #statement(node: Node | null | undefined, jumps: Jumps): Value {
    const { m } = this;
    switch (node?.type) {
      case undefined:
      case 'EmptyStatement':
      case 'FunctionDeclaration':
        return UNDEFINED;
      case 'ExpressionStatement':
        this.evaluate(node.expression);
        return UNDEFINED;
      case 'VariableDeclaration':
        for (const { id, init } of node.declarations) {
          if (init || node.kind !== 'var') this.bind(id, init ? this.evaluate(init) : UNDEFINED, true);
        }
        return UNDEFINED;
      case 'BlockStatement':
        return this.#within(() => this.#statements(node.body, jumps));
      case 'IfStatement':
        return m.branch(
          truthOf(m, this.evaluate(node.test)),
          () => this.#execute(node.consequent, jumps),
          () => this.#execute(node.alternate, jumps),
        );
      case 'ReturnStatement':
        return jumps.return(node.argument ? this.evaluate(node.argument) : UNDEFINED);
      case 'ThrowStatement':
        return m.giveUp();
      case 'BreakStatement':
      case 'ContinueStatement': {
        const keyword = node.type === 'BreakStatement' ? 'break' : 'continue';
        return (jumps[node.label ? `${keyword} ${node.label.name}` : keyword] ?? unsupported('this label'))(UNDEFINED);
      }
      case 'LabeledStatement':
        this.#labels.set(node.body, node.label.name);
        return m.join((leave) => this.#execute(node.body, { ...jumps, [`break ${node.label.name}`]: leave }));
      // Compiled code never throws: it bails out instead, and the plain lambda then reaches the `catch` block.
      case 'TryStatement':
        return node.finalizer ? unsupported('a finally block') : this.#execute(node.block, jumps);
      case 'SwitchStatement':
        return this.#switch(node, jumps);
      case 'ForStatement':
        return this.#within(() => this.#count(node, jumps));
      case 'WhileStatement':
      case 'DoWhileStatement':
        return this.#loop(node, jumps);
      case 'ForOfStatement':
      case 'ForInStatement':
        return this.#iterate(node, jumps);
      default:
        return unsupported(`a ${node?.type}`);
    }
  }

  #switch({ discriminant, cases }: acorn.SwitchStatement, jumps: Jumps): Value {
    const { m } = this;
    const value = this.evaluate(discriminant);
    return this.#within(() => {
      this.#declareAll(cases.flatMap(({ consequent }) => consequent));
      return m.join((leave) => {
        const from = (first: number) => {
          for (const { consequent } of cases.slice(first))
            for (const node of consequent) this.#execute(node, { ...jumps, break: leave });
          return leave(UNDEFINED);
        };
        for (const [n, { test }] of cases.entries()) {
          if (test)
            m.branch(
              truthOf(m, strictlyEqual(m, value, this.evaluate(test))),
              () => from(n),
              () => UNDEFINED,
            );
        }
        const fallback = cases.findIndex(({ test }) => !test);
        return fallback < 0 ? UNDEFINED : from(fallback);
      });
    });
  }

  /** A `for` loop is unrolled if its test is known in every round. */
  #count(node: acorn.ForStatement, jumps: Jumps): Value {
    const [{ m }, { init, test, update }] = [this, node];
    if (init?.type === 'VariableDeclaration') this.#statements([init], jumps);
    else if (init) this.evaluate(init);
    this.#renew();
    const { scope } = this;
    const writeRound = (exit: Leave) => {
      const goesOn = test && update ? truthOf(m, this.evaluate(test)) : undefined;
      if (goesOn === false) exit(UNDEFINED);
      if (goesOn !== true) return false;
      this.#round(node, jumps, exit);
      this.#renew();
      this.evaluate(update as Node);
      return true;
    };
    const result = unrolled(m, writeRound);
    this.scope = scope;
    return result ?? this.#loop(node, jumps);
  }

  #loop(node: ConditionalLoop, jumps: Jumps): Value {
    const { m } = this;
    return loop(m, (exit) => {
      const check = () => {
        const goesOn = node.test ? truthOf(m, this.evaluate(node.test)) : true;
        m.leaveIf(typeof goesOn === 'boolean' ? !goesOn : not(goesOn), () => exit(UNDEFINED));
      };
      if (node.type !== 'DoWhileStatement') check();
      this.#round(node, jumps, exit);
      if (node.type === 'DoWhileStatement') check();
      else if (node.type === 'ForStatement' && node.update) this.evaluate(node.update);
    });
  }

  #round(node: Node & { body: acorn.Statement }, jumps: Jumps, exit: Leave): void {
    const labelled = `continue ${this.#labels.get(node) ?? ''}`;
    this.m.join((next) => this.#execute(node.body, { ...jumps, break: exit, continue: next, [labelled]: next }));
  }

  /** Each round has variables of its own, which the functions made in it keep. */
  #renew(): void {
    const { cells, outer } = this.scope;
    this.scope = { cells: new Map(), outer };
    for (const [name, old] of cells) {
      const cell = this.m.cell(old.isConstant);
      this.scope.cells.set(name, cell);
      this.m.assign(cell, this.m.read(old));
    }
  }

  #iterate(node: acorn.ForOfStatement | acorn.ForInStatement, jumps: Jumps): Value {
    const [{ m }, { left, right }] = [this, node];
    if (left.type !== 'VariableDeclaration' || left.kind === 'var') unsupported('this loop');
    const iterable = this.#within(() => {
      this.#declareAll([left]);
      return node.type === 'ForOfStatement' ? this.evaluate(right) : namesIn(m, this.evaluate(right));
    });
    const visit = (item: Value, exit: Leave) =>
      this.#within(() => {
        this.#declareAll([left]);
        this.bind(left.declarations[0].id, item, true);
        this.#round(node, jumps, exit);
      });
    return eachSettled(m, iterable, (one) => (isNullish(one) ? m.giveUp() : forEachItem(m, iterableOf(m, one), visit)));
  }
}
