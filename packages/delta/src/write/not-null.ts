// Enforces the NOT NULL constraints of a table's schema, at any depth.
import { type Column, hasMark, isTyped, Mark, show, ThreadfoldError, valuesOf } from '@threadfold/codec';
import { isKeyed } from '@threadfold/io';
import type { DataType, Field } from '../protocol/schema.ts';

/** Gives the name of the part of a value that is null but must not be. */
type Check = (value: unknown) => string | undefined;

function checkOf(type: DataType, nullable: boolean, name: string): Check | undefined {
  const inner = checkInside(type, name);
  if (nullable && !inner) return undefined;
  return (value) => (value === null || value === undefined ? (nullable ? undefined : name) : inner?.(value));
}

/** A value of the wrong kind passes, because the Parquet writer has the better error for it. */
function checkInside(type: DataType, name: string): Check | undefined {
  if (typeof type === 'string') return undefined;
  const firstOf = (items: Iterable<unknown>, check: Check) => {
    for (const item of items) if (check(item)) return check(item);
  };
  if (type.type === 'array') {
    const check = checkOf(type.elementType, type.containsNull, `${name}[]`);
    return check && ((list) => (Array.isArray(list) ? firstOf(list, check) : undefined));
  }
  if (type.type === 'map') {
    const check = checkOf(type.valueType, type.valueContainsNull, `${name}[]`);
    return (
      check && ((map) => firstOf(map instanceof Map ? map.values() : isKeyed(map) ? Object.values(map) : [], check))
    );
  }
  const checks = type.fields.flatMap((field): Check[] => {
    const check = checkOf(field.type, field.nullable, `${name}.${field.name}`);
    return check
      ? [
          (struct) =>
            check(Object.hasOwn(struct as object, field.name) ? Reflect.get(struct as object, field.name) : null),
        ]
      : [];
  });
  return checks.length > 0
    ? (struct) => (isKeyed(struct) ? checks.map((check) => check(struct)).find(Boolean) : undefined)
    : undefined;
}

export const hasNotNull = ({ name, type, nullable }: Field) => checkOf(type, nullable, name) !== undefined;

export const nullRefused = (column: string, tablePath: string) =>
  new ThreadfoldError(
    'UNWRITABLE_VALUE',
    `The column ${show(column)} of ${tablePath} is NOT NULL, but a record has no value for it. Give it one with map, or filter such records out.`,
  );

/** Checks `length` cells of a column. If `values` has fewer, the others are null. */
export function checkNotNull(field: Field, values: Column, count: number, length: number, tablePath: string): void {
  if (count < length && !field.nullable) throw nullRefused(field.name, tablePath);
  const hasNoNulls = isTyped(values)
    ? values.type !== 'nullable' || ![Mark.null, Mark.undefined].some((mark) => hasMark(values.marks, count, mark))
    : ArrayBuffer.isView(values);
  if (typeof field.type === 'string' && hasNoNulls) return;
  const [check, cells] = [checkOf(field.type, field.nullable, field.name), valuesOf(values, count)];
  for (let row = 0; row < count; row++) {
    const column = check?.(cells[row]);
    if (column) throw nullRefused(column, tablePath);
  }
}
