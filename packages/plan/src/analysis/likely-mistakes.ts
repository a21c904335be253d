// Finds expressions in a step's functions that are valid JavaScript, but that the types of its records show to be futile:
//
//   filter((f) => f.dealy > 10)      No record has that property, so the comparison is always false.
//   filter((f) => f.id === 5)        The column holds BigInts, so no value is ever identical to a number.
//
// They are only warned of, since the program may be right: the same lambda may also be used on other files.
import { describeOrigin, type Ref, type Step } from '@threadfold/engine';
import {
  type Expr,
  type Get,
  itemTypeOf,
  type Lambda,
  nameOf,
  nodesIn,
  optionsOf,
  resultOf,
  type Type,
  TypeScope,
  typeOfOutline,
  UNKNOWN,
  unionOf,
  withoutNullish,
} from '@threadfold/ir';
import { dataFlow, mayMutate } from '../functions.ts';
import { partsOf } from './record-types.ts';

const LISTED_NAMES = 30;
const PLURALS: Partial<Record<Type['kind'], string>> = {
  bigint: 'BigInts',
  number: 'numbers',
  string: 'strings',
  boolean: 'booleans',
  date: 'Dates',
};

const DECLARE = 'Convert one side or, in CSV, give the column a type in the option columns';
/**
 * The fix for each futile comparison of a column with another type. A test of a number against a string is left out, because
 * that is mostly a harmless check for a blank cell.
 */
const FUTILE: Record<string, string | undefined> = {
  'bigint === number': "Write a BigInt such as 5n, or read the column with { int64: 'number' }",
  'number === bigint': 'Convert one side',
  'string === number': DECLARE,
  'string === bigint': DECLARE,
  'string === boolean': DECLARE,
  'date === date': 'Compare their getTime()',
  'date === string': 'Compare getTime() with that of a Date',
  'date < string': "Compare with a Date, such as new Date('2024-01-31')",
};

/** A warning for each likely mistake of a step that is given records of this type. */
export function mistakesIn(step: Step, record: Type): string[] {
  const origin = 'reduction' in step ? step.reduction.origin : 'origin' in step ? step.origin : undefined;
  const problems = callsOf(step, record).flatMap(([ref, types]) => {
    // A function that changes its argument may add the property that it then reads.
    const fn = mayMutate(ref) && !('reduction' in step) ? undefined : dataFlow(ref);
    if (!fn) return [];
    const scope = scopeOf(fn, types);
    return [...missingColumns(fn, scope, step), ...futileComparisons(fn, scope)];
  });
  return [...new Set(problems)].map((problem) => `${origin ? describeOrigin(origin) : step.kind} ${problem}`);
}

/** Also gives types to the parameters of callbacks, as in `rows.map((row) => row.price)`. Outer ones are found first. */
function scopeOf({ parameters, body }: Lambda, types: Type[]): TypeScope {
  const known = parameters.map((each, n) => [each, types[n] ?? UNKNOWN] as const);
  for (const node of nodesIn(body)) {
    const [callback] = node.kind === 'method' ? node.args : [];
    if (node.kind !== 'method' || callback?.kind !== 'lambda') continue;
    const [item, name] = [itemTypeOf(TypeScope.of(known).infer(node.object).type), nameOf(node.key) ?? ''];
    const positions = name.startsWith('reduce') ? [1] : /sort/i.test(name) ? [0, 1] : [0];
    for (const n of positions) if (item && callback.parameters[n]) known.push([callback.parameters[n], item]);
  }
  return TypeScope.of(known);
}

const isAggregator = (step: Step) =>
  'reduction' in step && step.reduction.add.kind === 'builtin' && step.reduction.add.name === 'aggregatorAdd';

/** Each function of the step, with the types of its arguments. */
function callsOf(step: Step, record: Type): [Ref, Type[]][] {
  const [, value] = partsOf(record);
  switch (step.kind) {
    case 'map':
    case 'filter':
    case 'flatMap':
    case 'keyBy':
    case 'foreach':
      return [[step.fn, [record]]];
    case 'mapValues':
    case 'flatMapValues':
      return [[step.fn, [value]]];
    case 'mapAsync':
      return step.batchSize ? [] : [[step.fn, [record]]];
    case 'fold':
    case 'combine': {
      const [{ add }, given] = [step.reduction, step.kind === 'fold' ? record : value];
      return isAggregator(step) && add.kind === 'builtin' ? [[add.refs[0], [given]]] : [[add, [UNKNOWN, given]]];
    }
    default:
      return [];
  }
}

function missingColumns({ body }: Lambda, scope: TypeScope, step: Step): string[] {
  const nodes = [...nodesIn(body)];
  // A ready aggregator tests every value's type itself, so there only a default shows that absence is expected.
  const optional = new Set(nodes.filter(({ kind }) => !isAggregator(step) || kind === 'logical').map(optionalNameIn));
  // A reducer is also given its own results, with the properties that it adds.
  for (const node of nodes)
    if (node.kind === 'object' && 'reduction' in step && !step.reduction.zero && !step.reduction.create)
      for (const key of node.keys) optional.add(nameOf(key));
  return nodes.flatMap((node) => {
    const name = node.kind === 'get' ? nameOf(node.key) : undefined;
    if (name === undefined || optional.has(name) || name in Object.prototype || !isFromArgument((node as Get).object))
      return [];
    const options = optionsOf(withoutNullish(scope.infer((node as Get).object).type));
    const names = options.flatMap((option) => (option.kind === 'struct' ? [...option.fields.keys()] : [name]));
    if (options.length === 0 || names.includes(name)) return [];
    const listed = [...new Set(names)].slice(0, LISTED_NAMES).map((each) => JSON.stringify(each));
    const all = listed.join(', ') + (new Set(names).size > LISTED_NAMES ? ', ...' : '');
    return `reads ${JSON.stringify(name)}, which is always undefined: the records have only ${all}. Check the spelling. If the column is optional, give it a default with ??.`;
  });
}

/** Whether it is a parameter or a part of one, unlike a captured table of settings or an object that the function makes. */
function isFromArgument(given: Expr): boolean {
  const expr = resultOf(given);
  return expr.kind === 'parameter' || (expr.kind === 'get' && isFromArgument(expr.object));
}

/** The name of a property whose absence the node allows for, as in `r.x ?? 0`, `r.x === undefined` or `'x' in r`. */
function optionalNameIn(node: Expr): string | undefined {
  const nameRead = (given: Expr) => {
    const expr = resultOf(given);
    return expr.kind === 'get' ? nameOf(expr.key) : undefined;
  };
  if (node.kind === 'store') return nameOf(node.key);
  if (node.kind === 'logical' && node.operator !== '&&') return nameRead(node.left);
  if (node.kind === 'conditional' && nameRead(node.test) === nameRead(node.yes)) return nameRead(node.test);
  if (node.kind === 'unary' && node.operator === 'typeof') return nameRead(node.operand);
  if (node.kind !== 'binary') return undefined;
  if (node.operator === 'in') return nameOf(node.left);
  const isLoose = node.operator === '==' || node.operator === '!=';
  const isAbsence = (side: Expr) =>
    side.kind === 'constant' && (side.value === undefined || (isLoose && side.value === null));
  return isAbsence(node.right) ? nameRead(node.left) : isAbsence(node.left) ? nameRead(node.right) : undefined;
}

function futileComparisons({ body }: Lambda, scope: TypeScope): string[] {
  const nodes = [...nodesIn(body)];
  // A function that asks for a value's type is written for several, and some of its branches are meant to be dead.
  if (nodes.some((node) => node.kind === 'unary' && node.operator === 'typeof')) return [];
  const tests = nodes.flatMap((node) =>
    comparisonsIn(node, scope).flatMap(([given, otherType, operator]) => {
      const column = resultOf(given);
      if (column.kind !== 'get' || !isFromArgument(column)) return [];
      const [own, other] = [scope.infer(column).type, otherType].map((type) => withoutNullish(type).kind);
      return { name: nameOf(column.key) ?? '', own, other, operator };
    }),
  );
  return tests.flatMap(({ name, own, other, operator }) => {
    const fix = FUTILE[`${own} ${operator} ${other}`];
    // A test such as `r.id === 1 || r.id === 1n` allows for both types.
    const isCovered = own !== other && tests.some((test) => test.name === name && test.other === own);
    const problem = operator === '<' ? 'That is always false' : 'They are never identical';
    return fix && !isCovered
      ? `compares ${JSON.stringify(name)}, which holds ${PLURALS[own]}, with ${PLURALS[other]}. ${problem}. ${fix}.`
      : [];
  });
}

/** The value that the node compares, the type of what it is compared with, and whether for identity or for order. */
function comparisonsIn(node: Expr, scope: TypeScope): [Expr, Type, '===' | '<'][] {
  if (node.kind === 'binary' && ['===', '!==', '<', '<=', '>', '>='].includes(node.operator)) {
    const [column, other] =
      resultOf(node.left).kind === 'get' && isFromArgument(node.left)
        ? [node.left, node.right]
        : [node.right, node.left];
    return [[column, scope.infer(other).type, node.operator.length === 3 ? '===' : '<']];
  }
  if (node.kind !== 'method' || node.args.length !== 1) return [];
  const [name, collection] = [nameOf(node.key), resultOf(node.object)];
  const members =
    name === 'has' && collection.kind === 'captured' && collection.outline.kind === 'set'
      ? collection.outline.items
      : undefined;
  const item = members
    ? unionOf(...members.map((member) => typeOfOutline(member)))
    : name === 'includes' && itemTypeOf(scope.infer(collection).type);
  return item ? [[node.args[0], item, '===']] : [];
}
