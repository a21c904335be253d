import { compile, Lru } from '@threadfold/codec';
import { COLUMNS } from './protocol.ts';

// Most elements are plain objects of numbers and strings. Code made for their shape writes the numbers straight into
// a share's table, and a worker makes each object only when its turn comes. Names enter that code only as data.

const WIDEST = 32;

export interface Shape {
  names: string[];
  /** For each field, `n` for a number or `s` for a string. */
  types: string;
}

export interface RowTarget {
  table: Float64Array;
  /** A column for each string field. */
  strings: string[][];
}

/** Element `i` goes to row `rows[i]` of `targets[workers[i]]`. False if one has another shape. */
type Pack = (values: readonly unknown[], workers: Uint16Array, rows: Uint32Array, targets: RowTarget[]) => boolean;
type Unpack = (table: Float64Array, strings: ArrayLike<unknown>[], row: number) => unknown;

const packers = new Lru<string, Pack>(64);
const unpackers = new Lru<string, Unpack>(64);

export function shapeOf(value: unknown): Shape | undefined {
  if (typeof value !== 'object' || value === null || Object.getPrototypeOf(value) !== Object.prototype) return;
  const types = Object.values(value).map((field) => ({ number: 'n', string: 's' })[typeof field as string] ?? '?');
  if (types.length <= WIDEST && !types.includes('?')) return { names: Object.keys(value), types: types.join('') };
}

export function countOf(type: 'n' | 's', types: string): number {
  return types.split(type).length - 1;
}

/** Where each field is kept, as source text. */
function placesOf({ types }: Shape): string[] {
  const width = COLUMNS + countOf('n', types);
  return [...types].map((type, field) => {
    const before = countOf(type as 'n' | 's', types.slice(0, field));
    return type === 'n' ? `table[${width} * row + ${COLUMNS + before}]` : `strings[${before}][row]`;
  });
}

/** V8 builds objects many times faster from the very string that it keeps as a property's name than from an equal one. */
const interned = (name: string) => Object.keys({ [name]: 0 })[0];

function build<F>({ names }: Shape, source: string): F {
  const declarations = names.map((_, field) => `const name${field} = names[${field}];`).join('\n');
  return compile<(names: string[]) => F>(['names'], `${declarations}\nreturn ${source};`)(names.map(interned));
}

export function packerFor(shape: Shape): Pack {
  return packers.obtain(JSON.stringify(shape), () => {
    const fields = placesOf(shape).map(
      (place, field) => `
        const field${field} = value[name${field}];
        if (typeof field${field} !== '${shape.types[field] === 'n' ? 'number' : 'string'}') return false;
        ${place} = field${field};`,
    );
    return build<Pack>(
      shape,
      `(values, workers, rows, targets) => {
        for (let i = 0; i < values.length; i++) {
          const value = values[i];
          if (typeof value !== 'object' || value === null) return false;
          let count = 0;
          for (const name in value) if (name !== names[count++]) return false;
          if (count !== names.length) return false;
          const { table, strings } = targets[workers[i]];
          const row = rows[i];
          ${fields.join('')}
          // Last, because by now V8 knows the object's map, and with it the answer.
          if (Object.getPrototypeOf(value) !== Object.prototype) return false;
        }
        return true;
      }`,
    );
  });
}

export function unpackerFor(shape: Shape): Unpack {
  return unpackers.obtain(JSON.stringify(shape), () => {
    const fields = placesOf(shape).map((place, field) => `[name${field}]: ${place}`);
    return build<Unpack>(shape, `(table, strings, row) => ({ ${fields.join(', ')} })`);
  });
}
