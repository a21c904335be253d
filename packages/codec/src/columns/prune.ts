import { compile } from '../generated.ts';
import { Lru } from '../lru.ts';
import { type Column, isPlainData, isTyped, structOf, type VariantsColumn } from './column.ts';
import { type Demand, isPrunable, ofAnyItem, ofItem, WHOLE } from './demand.ts';
import { shred } from './shred.ts';

type Projector = (objects: unknown[], length: number) => Column[] | undefined;

const projectors = new Lru<string, Projector>(64);

/** The column without the fields that nothing can observe. Undefined if it has none, or may hold a cycle. */
export function pruned(column: Column, length: number, demand: Demand): Column | undefined {
  if (demand === WHOLE) return undefined;
  const whole = shred(column, length, true);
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
  if (column.type === 'variants') return variantsWithout(column, demand);
  if (column.type !== 'parts' || (column.names && !isPrunable(demand))) return column;
  const { names, parts: all } = column;
  const demands = all.map((_, n) => (names ? demand.fields.get(names[n]) : ofItem(demand, n, all.length)));
  const parts = all.flatMap((part, n) => (demands[n] ? [without(part, demands[n])] : []));
  if (all.every((part, n) => part === parts[n])) return column;
  return { type: 'parts', names: names?.filter((_, n) => demands[n]), parts };
}

/** A method of an instance may read any of its properties, so only plain objects lose some. */
function variantsWithout(column: VariantsColumn, demand: Demand): Column {
  if (!isPrunable(demand) || column.shapes.some(({ prototype }) => prototype)) return column;
  const inner = without(column.inner, demand) as VariantsColumn['inner'];
  const shapes = column.shapes.map(({ names }) => ({ names: names.filter((name) => demand.fields.has(name)) }));
  return inner === column.inner ? column : { ...column, shapes, inner };
}
