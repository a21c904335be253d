import { type AnyFunction, hasOwnGlobals, sourceOf } from '@threadfold/closure';
import { type Node, spelledName, syntaxOf } from './syntax.ts';

/** A place in one of a reducer's two arguments, or with `side` 2 an index into both. */
interface Place {
  side: number;
  path: string;
}
type Names = Map<string, Place>;

/**
 * If a reducer only adds its arguments' numbers or takes their least or greatest, place by place: how many numbers it
 * treats so. On accumulators with nothing else in them, it gives the same whichever argument comes first.
 */
export function commutingNumbers(fn: AnyFunction): number | undefined {
  const node = syntaxOf(sourceOf(fn))?.node;
  if (node?.params.length !== 2 || hasOwnGlobals(fn, ['Math'])) return undefined;
  const names: Names = new Map();
  if (!node.params.every((parameter, side) => bind(parameter, { side, path: '' }, names))) return undefined;
  const statements = node.body.type === 'BlockStatement' ? node.body.body : [];
  const last = statements.at(-1);
  const returned = last?.type === 'ReturnStatement' ? last.argument : node.body;
  if (statements.length <= 1) return numbersIn(returned, '', names);
  const changed = statements.slice(0, -1).map((statement) => changedBy(statement, names));
  const result = placeOf(returned, names);
  if (result?.side !== 0 || result.path !== '' || changed.includes(undefined)) return undefined;
  if (new Set(changed).size < changed.length) return undefined;
  return changed.includes('.*') ? (changed.length === 1 ? Infinity : undefined) : changed.length;
}

const within = ({ side, path }: Place, name: string | number): Place => ({ side, path: `${path}.${name}` });

function bind(pattern: Node | null, place: Place, names: Names): boolean {
  if (pattern?.type === 'Identifier') return Boolean(names.set(pattern.name, place));
  if (pattern?.type === 'ArrayPattern') return pattern.elements.every((item, n) => bind(item, within(place, n), names));
  if (pattern?.type !== 'ObjectPattern') return false;
  return pattern.properties.every((entry) => {
    const name = entry.type === 'Property' ? spelledName(entry.key, entry.computed) : undefined;
    return entry.type === 'Property' && name !== undefined && bind(entry.value, within(place, name), names);
  });
}

function placeOf(node: Node | null | undefined, names: Names): Place | undefined {
  if (node?.type === 'Identifier') return names.get(node.name);
  if (node?.type !== 'MemberExpression') return undefined;
  const isIndex = node.computed && placeOf(node.property, names)?.side === 2;
  const [holder, name] = [placeOf(node.object, names), isIndex ? '*' : spelledName(node.property, node.computed)];
  return holder && name !== undefined ? within(holder, name) : undefined;
}

function mirrors(operands: Node[], path: string, names: Names): boolean {
  const places = operands.map((operand) => placeOf(operand, names));
  return places.length === 2 && [0, 1].every((side) => places.some((at) => at?.side === side && at.path === path));
}

function numbersIn(node: Node | null | undefined, path: string, names: Names): number | undefined {
  const total = (counts: (number | undefined)[]) =>
    counts.includes(undefined) ? undefined : (counts as number[]).reduce((a, b) => a + b, 0);
  switch (node?.type) {
    case 'BinaryExpression':
      return node.operator === '+' && mirrors([node.left, node.right], path, names) ? 1 : undefined;
    case 'ArrayExpression':
      return total(node.elements.map((item, n) => numbersIn(item, `${path}.${n}`, names)));
    case 'ObjectExpression':
      return total(
        node.properties.map((entry) =>
          entry.type === 'Property'
            ? numbersIn(entry.value, `${path}.${spelledName(entry.key, entry.computed)}`, names)
            : undefined,
        ),
      );
    case 'CallExpression': {
      const { callee, arguments: args } = node;
      if (callee.type !== 'MemberExpression') return undefined;
      const method = spelledName(callee.property, callee.computed);
      if (callee.object.type === 'Identifier' && callee.object.name === 'Math')
        return (method === 'min' || method === 'max') && mirrors(args, path, names) ? 1 : undefined;
      const [array, [callback]] = [placeOf(callee.object, names), args];
      if (method !== 'map' || array?.path !== path || callback?.type !== 'ArrowFunctionExpression') return undefined;
      const inner = new Map(names);
      const places = [within(array, '*'), { side: 2, path: '' }];
      const isBound = callback.params.length === 2 && places.every((at, n) => bind(callback.params[n], at, inner));
      return isBound && numbersIn(callback.body, `${path}.*`, inner) ? Infinity : undefined;
    }
    default:
      return undefined;
  }
}

/** The place in the first argument that a statement merges the second's into. */
function changedBy(statement: Node, names: Names): string | undefined {
  if (statement.type === 'BlockStatement' && statement.body.length === 1) return changedBy(statement.body[0], names);
  if (statement.type === 'ForInStatement' && statement.left.type === 'VariableDeclaration') {
    const inner = new Map(names);
    const isOverAll = placeOf(statement.right, names)?.path === '';
    const isBound = isOverAll && bind(statement.left.declarations[0].id, { side: 2, path: '' }, inner);
    return isBound && changedBy(statement.body, inner) === '.*' ? '.*' : undefined;
  }
  const change = statement.type === 'ExpressionStatement' ? statement.expression : undefined;
  if (change?.type !== 'AssignmentExpression' || change.left.type !== 'MemberExpression') return undefined;
  const target = placeOf(change.left, names);
  if (target?.side !== 0) return undefined;
  const isMerged =
    change.operator === '+='
      ? mirrors([change.left, change.right], target.path, names)
      : change.operator === '=' && numbersIn(change.right, target.path, names) === 1;
  return isMerged ? target.path : undefined;
}
