import { compile } from '../generated.ts';
import { Lru } from '../lru.ts';
import { type Column, isTyped, structOf } from './column.ts';
import { type Demand, isPrunable, ofAnyItem, ofItem, WHOLE } from './demand.ts';
import { shred } from './shred.ts';

type Projector = (objects: unknown[], length: number) => Column[] | undefined;

const projectors = new Lru<string, Projector>(64);

/** The column without the fields that nothing can observe. Undefined if it has none, or may hold a cycle. */
export function pruned(column: Column, length: number, demand: Demand): Column | undefined {
  if (demand === WHOLE) return undefined;
  const whole = shred(column, length);
  const less = without(whole, demand);
  return less !== whole && isPlainData(whole, length) ? less : undefined;
}

/**
 * The same, but what is not demanded of real objects is never looked at. So it is quicker, and they may be unlike
 * each other, but a cycle through them is cut.
 */
export function projected(column: Column, length: number, demand: Demand): Column {
  if (!isPrunable(demand) || demand.presence) return without(column, demand);
  const names = [...demand.fields.keys()];
  if (!Array.isArray(column)) return inOrder(without(column, demand), names);
  const project = (areNumbers: boolean[]) =>
    projectors.obtain(JSON.stringify([names, areNumbers]), () => projectorFor(names, areNumbers))(column, length);
  const fields = project(names.map((name) => typeof column[0]?.[name] === 'number')) ?? project([]);
  return fields
    ? structOf(
        names,
        fields.map((field, n) => shred(projected(field, length, demand.fields.get(names[n]) as Demand), length)),
      )
    : column;
}

/** So that columns of one demand can be joined, however they came. */
function inOrder(column: Column, order: string[]): Column {
  if (!isTyped(column) || column.type !== 'parts' || !column.names) return column;
  const { names, parts } = column;
  const ordered = order.filter((name) => names.includes(name));
  return structOf(
    ordered,
    ordered.map((name) => parts[names.indexOf(name)]),
  );
}

/** A field that starts as a number goes straight into a typed array. If it turns out otherwise, all is done again without. */
function projectorFor(names: string[], areNumbers: boolean[]): Projector {
  const read = (name: string, n: number) =>
    `const value${n} = object[${JSON.stringify(name)}]; ${areNumbers[n] ? `if (typeof value${n} !== 'number') return undefined;` : ''} field${n}[i] = value${n};`;
  return compile<Projector>(
    ['objects', 'length'],
    `${names.map((_, n) => `const field${n} = new ${areNumbers[n] ? 'Float64Array' : 'Array'}(length);`).join(' ')}
     for (let i = 0; i < length; i++) {
       const object = objects[i];
       if (typeof object !== 'object' || object === null) return undefined;
       ${names.map(read).join(' ')}
       if (Object.getPrototypeOf(object) !== Object.prototype) return undefined;
     }
     return [${names.map((_, n) => `field${n}`)}];`,
  );
}

function without(column: Column, demand: Demand): Column {
  if (demand === WHOLE || !isTyped(column)) return column;
  if (column.type === 'nullable') {
    const inner = without(column.inner, demand);
    return inner === column.inner ? column : { ...column, inner };
  }
  if (column.type === 'list') {
    const items = without(column.items, ofAnyItem(demand));
    return items === column.items ? column : { ...column, items };
  }
  if (column.type !== 'parts' || (column.names && !isPrunable(demand))) return column;
  const { names, parts: all } = column;
  const demands = all.map((_, n) => (names ? demand.fields.get(names[n]) : ofItem(demand, n, all.length)));
  const parts = all.flatMap((part, n) => (demands[n] ? [without(part, demands[n])] : []));
  if (all.every((part, n) => part === parts[n])) return column;
  return { type: 'parts', names: names?.filter((_, n) => demands[n]), parts };
}

/** Whether every object in the column has been taken apart. */
export function isPlainData(column: Column, length: number): boolean {
  if (!isTyped(column)) {
    for (let i = 0; Array.isArray(column) && i < length; i++) {
      const type = typeof column[i];
      if (type === 'object' ? column[i] !== null : type === 'function' || type === 'symbol') return false;
    }
    return true;
  }
  if (column.type === 'parts') return column.parts.every((part) => isPlainData(part, length));
  if (column.type === 'list') return isPlainData(column.items, column.bounds[length]);
  return !('inner' in column) || isPlainData(column.inner, length);
}
