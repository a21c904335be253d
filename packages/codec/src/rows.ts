import { Lru } from './lru.ts';

type RowBuilder = (names: readonly string[], columns: readonly ArrayLike<unknown>[], length: number) => unknown[];

const builders = new Lru<string, RowBuilder>(256);

/** V8 builds objects many times faster from the very string that it keeps as a property's name than from an equal one. */
export function interned(name: string): string {
  return Object.keys({ [name]: 0 })[0];
}

/**
 * Source text for making objects from `names` and `columns`: declarations, and the object for index `i`.
 * Computed keys keep the names out of the code, and make `__proto__` an ordinary property.
 */
export function rowSource(width: number): { setup: string; row: string } {
  const indexes = Array.from({ length: width }, (_, index) => index);
  return {
    setup: indexes.map((n) => `const name${n} = interned(names[${n}]), column${n} = columns[${n}];`).join('\n'),
    row: `{ ${indexes.map((n) => `[name${n}]: column${n}[i]`).join(', ')} }`,
  };
}

let compiled = 0;

/** Compiles generated code, which may call `interned`. V8 shares type feedback between equal sources, so each gets a number of its own. */
export function compile<F>(parameters: string[], body: string): F {
  const source = `'use strict'; return function generated${compiled++}(${parameters}) {\n${body}\n};`;
  return new Function('interned', source)(interned) as F;
}

export function buildRows(names: readonly string[], columns: readonly ArrayLike<unknown>[], length: number): unknown[] {
  const build = builders.obtain(JSON.stringify(names), () => {
    const { setup, row } = rowSource(names.length);
    return compile<RowBuilder>(
      ['names', 'columns', 'length'],
      `${setup}
       const rows = new Array(length);
       for (let i = 0; i < length; i++) rows[i] = ${row};
       return rows;`,
    );
  });
  return build(names, columns, length);
}
