// The user's classes. `new` runs the constructor symbolically, so an instance that does not leave the loop is never made.
// Methods and getters are found on the real prototype, and are inlined like any other function.
import { types } from 'node:util';
import { type AnyFunction, definitionOf, sourceOf, walk } from '@threadfold/closure';
import { classSyntaxOf, type FunctionNode, spelledName, syntaxOf } from '@threadfold/ir';
import type * as acorn from 'acorn';
import type { Machine } from './machine.ts';
import { type Closure, constant, type Made, type Scope, UNDEFINED, unsupported, type Value } from './values.ts';

/** The variables that the methods and accessors of classes can see. They are noted when the member is looked up. */
const memberVariables = new WeakMap<object, ReadonlyMap<string, unknown>>();

export function variablesOfMember(fn: AnyFunction): ReadonlyMap<string, unknown> | undefined {
  return memberVariables.get(fn);
}

/** The property that a read would find, and the object in the prototype chain that has it. */
export function lookUpProperty(
  object: object | null,
  name: string,
): { owner: object; descriptor: PropertyDescriptor } | undefined {
  for (let owner = object; owner; owner = Object.getPrototypeOf(owner)) {
    if (types.isProxy(owner)) unsupported('a proxy');
    const descriptor = Object.getOwnPropertyDescriptor(owner, name);
    if (!descriptor) continue;
    noteMember(owner, descriptor.value ?? descriptor.get);
    return { owner, descriptor };
  }
  return undefined;
}

function noteMember(owner: object, member: unknown): void {
  if (typeof member !== 'function' || memberVariables.has(member)) return;
  const maker = typeof owner === 'function' ? owner : Object.getOwnPropertyDescriptor(owner, 'constructor')?.value;
  const found = typeof maker === 'function' ? classOf(maker) : undefined;
  const source = sourceOf(member as AnyFunction);
  const isDeclared = ({ value }: acorn.MethodDefinition) => source.endsWith(found?.text(value) as string);
  if (found?.methods.some(isDeclared)) memberVariables.set(member, variablesIn(found, owner));
}

interface Class {
  node: acorn.ClassExpression;
  maker: AnyFunction;
  variables: ReadonlyMap<string, unknown>;
  methods: acorn.MethodDefinition[];
  text(node: acorn.Node): string;
}

function classOf(maker: AnyFunction): Class | undefined {
  const definition = definitionOf(maker);
  const node = definition && classSyntaxOf(definition.source);
  if (!node) return undefined;
  const methods = node.body.body.filter((member) => member.type === 'MethodDefinition');
  const text = ({ start, end }: acorn.Node) => definition.source.slice(start - node.start, end - node.start);
  return { node, maker, variables: definition.variables, methods, text };
}

/** `home` is the prototype, or the class for a static member. `super` is not a valid name, so it hides no variable. */
function variablesIn({ node, maker, variables }: Class, home: object): ReadonlyMap<string, unknown> {
  const all = new Map(variables).set('super', Object.getPrototypeOf(home));
  return node.id ? all.set(node.id.name, maker) : all;
}

/** Reads a member of a real object or of its prototypes, for a receiver `self`. The loop is only valid while it stays so. */
export function inheritedMember(m: Machine, object: object | null, name: string, self: Value): Value {
  const { descriptor } = lookUpProperty(object, name) ?? {};
  if (descriptor && !('value' in descriptor))
    return descriptor.get && m.calls.closureOf(constant(descriptor.get))
      ? m.call(constant(descriptor.get), [], self)
      : unsupported('a getter');
  const value = constant(descriptor?.value);
  if (object && !STANDARD_OBJECTS.has(object))
    m.assumptions.add(`Object.is(${m.reference(object)}[${JSON.stringify(name)}], ${m.of(value)})`);
  return value;
}

const STANDARD_OBJECTS = new Set<unknown>([Math, Number, String, Date, Object, Array, JSON]);

/** Runs a constructor, or the initializer of a field. `superCall` is what `super(...)` does in it. */
export interface Runner {
  run(closure: Closure, args: Value[], self: Value | undefined, superCall?: (args: Value[]) => void): Value;
  evaluate(scope: Scope, expression: acorn.Expression, self: Value): Value;
}

export function instantiate(m: Machine, runner: Runner, maker: AnyFunction, args: Value[]): Made {
  if (Object(maker.prototype) !== maker.prototype) unsupported('new');
  const self = m.make('instance', [], { prototype: maker.prototype });
  initialize(m, runner, maker, args, self);
  return self;
}

function initialize(m: Machine, runner: Runner, maker: AnyFunction, args: Value[], self: Made): void {
  const found = classOf(maker);
  const run = (closure: Closure, superCall?: (args: Value[]) => void) => {
    const result = runner.run(closure, args, self, superCall);
    if (result.kind !== 'constant' || result.value !== undefined) unsupported('a constructor that returns a value');
  };
  if (!found) {
    const closure = syntaxOf(sourceOf(maker))?.node.type === 'FunctionExpression' && m.calls.closureOf(constant(maker));
    run(closure || unsupported('new of a class whose source is not known'));
    return;
  }
  const scope: Scope = { cells: new Map(), outer: variablesIn(found, maker.prototype) };
  const node = found.methods.find(({ kind }) => kind === 'constructor')?.value as FunctionNode | undefined;
  const begin = (baseArgs: Value[]) => {
    if (found.node.superClass) initialize(m, runner, Object.getPrototypeOf(maker), baseArgs, self);
    for (const { name, value } of fieldsOf(found))
      m.setField(self, name, value ? runner.evaluate(scope, value, self) : UNDEFINED);
  };
  if (node && found.node.superClass) run({ kind: 'closure', node: callingSuperOnce(node), scope }, begin);
  else {
    begin(args);
    if (node) run({ kind: 'closure', node, scope });
  }
}

function fieldsOf({ node }: Class): { name: string; value: acorn.Expression | null | undefined }[] {
  return node.body.body.flatMap((member) => {
    if (member.type === 'StaticBlock' || member.static) return [];
    // Only the real constructor can give an instance its private members.
    if (member.key.type === 'PrivateIdentifier') unsupported('a class with private members');
    if (member.type === 'MethodDefinition') return [];
    return [{ name: spelledName(member.key, member.computed) ?? unsupported('a computed name'), value: member.value }];
  });
}

/** A derived constructor throws unless it calls `super` exactly once, so any other form is left to the plain lambda. */
function callingSuperOnce(node: FunctionNode): FunctionNode {
  const isSuperCall = (inner: acorn.AnyNode) => inner.type === 'CallExpression' && inner.callee.type === 'Super';
  const statements = (node.body as acorn.BlockStatement).body;
  const at = statements.findIndex((inner) => inner.type === 'ExpressionStatement' && isSuperCall(inner.expression));
  let [calls, returnsEarly] = [0, false];
  walk(node, (inner) => {
    calls += Number(isSuperCall(inner));
    returnsEarly ||= inner.type === 'ReturnStatement' && inner.start < statements[at]?.start;
  });
  return at >= 0 && calls === 1 && !returnsEarly ? node : unsupported('this call of super');
}
