import { type Column, isTyped } from './column.ts';
import { type Demand, isPrunable, ofAnyItem, ofItem, WHOLE } from './demand.ts';
import { shred } from './shred.ts';

/** The column without the fields that nothing can observe. Undefined if it has none, or may hold a cycle. */
export function pruned(column: Column, length: number, demand: Demand): Column | undefined {
  if (demand === WHOLE) return undefined;
  const whole = shred(column, length);
  const less = without(whole, demand);
  return less !== whole && isPlainData(whole, length) ? less : undefined;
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
  return column.type !== 'nullable' || isPlainData(column.inner, length);
}
