import { compile, keyText } from '../generated.ts';
import { defineOwn } from '../kinds.ts';
import { Lru } from '../lru.ts';
import { Mark, type ObjectShape, type VariantsColumn } from './column.ts';
import { instanceMaker, shapeKey } from './instances.ts';

type RowBuilder = (
  columns: readonly ArrayLike<unknown>[],
  marks: readonly unknown[],
  length: number,
  tags?: Uint8Array,
  makers?: unknown[],
) => unknown[];

/** V8 keeps a wider object as a hash table anyway, and compiling its literal would take longer than filling it. */
const WIDEST_LITERAL = 1 << 14;

const builders = new Lru<string, RowBuilder>(256);

/** Source text for an object with these names, or an array if there are none. */
export function literalText(names: readonly string[] | undefined, parts: string[]): string {
  return names ? `{ ${parts.map((part, n) => `${keyText(names[n])}: ${part}`).join(', ')} }` : `[${parts.join(', ')}]`;
}

/** A column's `marks` are applied here, as an array of both numbers and nulls would box each number. */
export function buildRows(
  names: readonly string[] | undefined,
  columns: readonly ArrayLike<unknown>[],
  marks: readonly (Uint8Array | undefined)[],
  length: number,
  variants?: Pick<VariantsColumn, 'tags' | 'shapes'>,
): unknown[] {
  if (names && names.length > WIDEST_LITERAL && !variants) return buildWideRows(names, columns, marks, length);
  const cell = (n: number) =>
    marks[n]
      ? `(marks${n}[i] === ${Mark.present} ? column${n}[i] : marks${n}[i] === ${Mark.null} ? null : undefined)`
      : `column${n}[i]`;
  const variant = (shape: ObjectShape, tag: number) => {
    const cells = shape.names.map((name) => cell(names?.indexOf(name) as number));
    return `tags[i] === ${tag} ? ${shape.prototype ? `new makers[${tag}](${cells})` : literalText(shape.names, cells)} : `;
  };
  const build = builders.obtain(JSON.stringify([names, marks.map(Boolean), variants?.shapes.map(shapeKey)]), () => {
    const row = variants
      ? `${variants.shapes.map(variant).join('')}undefined`
      : literalText(
          names,
          columns.map((_, n) => cell(n)),
        );
    return compile<RowBuilder>(
      ['columns', 'marks', 'length', 'tags', 'makers'],
      `${columns.map((_, n) => `const column${n} = columns[${n}], marks${n} = marks[${n}];`).join('\n')}
       const rows = new Array(length);
       for (let i = 0; i < length; i++) rows[i] = ${row};
       return rows;`,
    );
  });
  const makers = variants?.shapes.map((shape) => shape.prototype && instanceMaker(shape.prototype, shape.names));
  return build(columns, marks, length, variants?.tags, makers);
}

function buildWideRows(
  names: readonly string[],
  columns: readonly ArrayLike<unknown>[],
  marks: readonly (Uint8Array | undefined)[],
  length: number,
): unknown[] {
  return Array.from({ length }, (_, i) => {
    const row = {};
    for (let n = 0; n < names.length; n++) {
      const mark = marks[n]?.[i] ?? Mark.present;
      defineOwn(row, names[n], mark === Mark.present ? columns[n][i] : mark === Mark.null ? null : undefined);
    }
    return row;
  });
}
