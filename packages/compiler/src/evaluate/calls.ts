import { types } from 'node:util';
import { type AnyFunction, definitionOf, sourceOf } from '@threadfold/closure';
import { copy, literalText } from '@threadfold/codec';
import { syntaxOf } from '@threadfold/ir';
import { objectsBehind } from '../guess.ts';
import { cloned } from '../loops/layouts.ts';
import { origins } from '../origins.ts';
import { instantiate, type Runner, variablesOfMember } from './classes.ts';
import { allSettled, eachSettled, timeOf } from './conversions.ts';
import { Interpreter } from './interpreter.ts';
import { arrayMethod } from './library/arrays.ts';
import { collectionMethod, newCollection, realCollectionMethod } from './library/collections.ts';
import { dateMethod, newDate } from './library/dates.ts';
import { globalFunction, numberMethod } from './library/globals.ts';
import { isStandard } from './library/natives.ts';
import { patternMethod } from './library/patterns.ts';
import { sequenceMethod } from './library/sequences.ts';
import { stringMethod } from './library/strings.ts';
import type { Calls, Machine } from './machine.ts';
import { getMember } from './members.ts';
import {
  type Closure,
  constant,
  isNullish,
  isPrimitiveConstant,
  type Simple,
  typeOf,
  unsupported,
  type Value,
} from './values.ts';

const DEEPEST = 12;

function closureOf(fn: AnyFunction): Closure | undefined {
  const origin = origins.get(fn);
  if (origin && 'method' in origin) return closureOf(origin.method);
  const parameters = origin && syntaxOf(sourceOf(origin.maker))?.node.params;
  const variables = parameters
    ? new Map(parameters.flatMap((node, n) => (node.type === 'Identifier' ? [[node.name, origin.args[n]]] : [])))
    : (definitionOf(fn)?.variables ?? variablesOfMember(fn));
  const node = variables && syntaxOf(sourceOf(fn))?.node;
  return node && { kind: 'closure', node, scope: { cells: new Map(), outer: variables } };
}

function sourceBehind(callee: Value): Closure | undefined {
  if (callee.kind === 'closure') return callee;
  return callee.kind === 'constant' && typeof callee.value === 'function' ? closureOf(callee.value) : undefined;
}

function runnerOf(m: Machine): Runner {
  const deeper = (run: () => Value) => {
    if (m.depth >= DEEPEST) unsupported('deep recursion');
    m.depth++;
    try {
      return run();
    } finally {
      m.depth--;
    }
  };
  return {
    run: ({ scope, node }, args, self, superCall) =>
      deeper(() => new Interpreter(m, scope, superCall).run(node, args, self)),
    evaluate: (scope, expression, self) => deeper(() => new Interpreter(m, scope).evaluateField(expression, self)),
  };
}

function call(m: Machine, callee: Value, args: Value[], self?: Value): Value {
  return m.each(callee, (fn) => {
    const known = fn.kind === 'constant' && typeof fn.value === 'function' ? fn.value : undefined;
    if (known === copy) return cloned(m, args[0]);
    const fields = known && origins.has(known) ? Reflect.get(known, 'fields') : undefined;
    if (fields) return callWithFields(m, fn, fields, args[0]);
    const closure = sourceBehind(fn);
    if (!closure) return (known && globalFunction(m, known, args)) ?? unsupported('a call of unknown code');
    const origin = known && origins.get(known);
    return runnerOf(m).run(closure, args, origin && 'method' in origin ? constant(origin.self) : self);
  });
}

/** Calls one of the engine's own functions, which makes a string from these fields of a plain object and has no effect. */
function callWithFields(m: Machine, fn: Value, fields: string[], record: Value): Value {
  const values = fields.map((name) =>
    m.each(record, (one) => (one.kind === 'object' ? getMember(m, one, constant(name)) : unsupported('this record'))),
  );
  return allSettled(m, values, (settled) => {
    const texts = settled.map((one) => {
      if (one.kind === 'date') return `new Date(${m.of(timeOf(m, one) as Simple)})`;
      return one.kind === 'scalar' || isPrimitiveConstant(one) ? m.of(one) : m.giveUp();
    });
    return m.attempt('string', `${m.of(fn as Simple)}(${literalText(fields, texts)})`);
  });
}

function construct(m: Machine, maker: Value, args: Value[]): Value {
  return m.each(maker, (one) => {
    const known = one.kind === 'constant' && typeof one.value === 'function' ? one.value : unsupported('new');
    if (known === Date && isStandard(known, 'Date')) return newDate(m, args);
    if ((known === Set || known === Map) && isStandard(known, known.name)) return newCollection(m, known === Map, args);
    return instantiate(m, runnerOf(m), known as AnyFunction, args);
  });
}

function callMethod(m: Machine, holder: Value, name: string, args: () => Value[]): Value {
  return eachSettled(m, holder, (self) => {
    if (isNullish(self)) return m.giveUp();
    const known = self.kind === 'constant' ? self.value : undefined;
    if (self.kind === 'scalar' || (self.kind === 'constant' && Object(known) !== known)) {
      return typeOf(self) === 'string' ? stringMethod(m, self, name, args()) : numberMethod(m, self, name, args());
    }
    const sample = self.kind === 'heap' ? objectsBehind(self.guess)[0] : known;
    if (self.kind === 'date' || sample instanceof Date) return dateMethod(m, self, name, args());
    if (self.kind === 'array' || self.kind === 'list' || Array.isArray(known) || types.isTypedArray(known))
      return arrayMethod(m, self, name, args());
    if (self.kind === 'sequence') return sequenceMethod(m, self, name, args());
    if (self.kind === 'collection') return collectionMethod(m, self, name, args());
    if (known instanceof RegExp) return patternMethod(m, known, name, args());
    if (sample instanceof Set || sample instanceof Map) return realCollectionMethod(m, self, name, args());
    return call(m, getMember(m, self, constant(name)), args(), self);
  });
}

export const CALLS: Calls = { call, method: callMethod, construct, closureOf: sourceBehind };
