// A table's schema, which is Spark's JSON form of a struct, and its translation for the Parquet reader and writer.
import { show, ThreadfoldError } from '@threadfold/codec';
import {
  isDecimal,
  type Kind,
  type LeafType,
  type Shape,
  type StoredAs,
  type StoredNames,
  settled,
} from '@threadfold/io';

export interface Field {
  name: string;
  type: DataType;
  nullable: boolean;
  metadata?: Record<string, unknown>;
}

export type DataType =
  | string
  | { type: 'struct'; fields: Field[] }
  | { type: 'array'; elementType: DataType; containsNull: boolean }
  | { type: 'map'; keyType: DataType; valueType: DataType; valueContainsNull: boolean };

/** With column mapping, files hold a column under a physical name and an id, so that it can be renamed or dropped. */
export type ColumnMapping = 'none' | 'name' | 'id';

const PRIMITIVES = new Map<string, [Kind, LeafType]>([
  ['string', ['string', 'string']],
  ['long', ['int64', 'bigint']],
  ['integer', ['int32', 'int32']],
  ['short', ['int32', 'int16']],
  ['byte', ['int32', 'int8']],
  ['float', ['number', 'float32']],
  ['double', ['number', 'number']],
  ['boolean', ['boolean', 'boolean']],
  ['binary', ['bytes', 'bytes']],
  ['date', ['date', 'day']],
  ['timestamp', ['date', 'timestamp']],
  ['timestamp_ntz', ['date', 'local timestamp']],
]);

export const physicalNameOf = ({ name, metadata }: Field, mapping: ColumnMapping) =>
  mapping === 'none' ? name : String(metadata?.['delta.columnMapping.physicalName'] ?? name);

const idOf = ({ metadata }: Field) => Number(metadata?.['delta.columnMapping.id']);

export function decimalOf(type: DataType): { precision: number; scale: number } | undefined {
  const [, precision, scale] = (typeof type === 'string' && /^decimal\((\d+), ?(\d+)\)$/.exec(type)) || [];
  return precision ? { precision: Number(precision), scale: Number(scale) } : undefined;
}

/** The fields of a struct at any depth, with those of the structs in its arrays and maps. */
export function allFieldsIn(type: DataType): Field[] {
  if (typeof type === 'string') return [];
  if (type.type === 'struct') return type.fields.flatMap((field) => [field, ...allFieldsIn(field.type)]);
  return type.type === 'array'
    ? allFieldsIn(type.elementType)
    : [...allFieldsIn(type.keyType), ...allFieldsIn(type.valueType)];
}

/** What the Parquet reader needs to give a file's columns the table's names and types. */
export function readerSchemaOf(
  fields: Field[],
  mapping: ColumnMapping,
): { fields: Map<string, Kind>; storedAs: StoredAs } {
  return {
    fields: new Map(fields.map(({ name, type }) => [name, kindOf(type, mapping)])),
    storedAs: new Map(
      fields.map((field) => [field.name, mapping === 'id' ? idOf(field) : physicalNameOf(field, mapping)]),
    ),
  };
}

function kindOf(type: DataType, mapping: ColumnMapping): Kind {
  if (typeof type === 'string') {
    const decimal = decimalOf(type);
    return decimal ? { scale: decimal.scale } : type === 'variant' ? type : PRIMITIVES.get(type)?.[0];
  }
  if (type.type === 'array') return { item: kindOf(type.elementType, mapping) };
  if (type.type === 'map') return { key: kindOf(type.keyType, mapping), value: kindOf(type.valueType, mapping) };
  return type.type === 'struct' ? readerSchemaOf(type.fields, mapping) : undefined;
}

/** The type that the Parquet writer gives a column. With `isLossless`, it takes the values of a lossless read. */
export function shapeOf({ name, type }: Pick<Field, 'name' | 'type'>, isLossless = false): Shape {
  const inner = (part: DataType) => shapeOf({ name, type: part }, isLossless);
  if (typeof type !== 'string' && type.type === 'array') return { item: inner(type.elementType) };
  if (typeof type !== 'string' && type.type === 'map')
    return { key: inner(type.keyType), value: inner(type.valueType) };
  if (typeof type !== 'string' && type.type === 'struct')
    return { fields: new Map(type.fields.map((field) => [field.name, inner(field.type)])) };
  const decimal = decimalOf(type);
  if (decimal) return `decimal(${decimal.precision},${decimal.scale})`;
  const leaf = PRIMITIVES.get(type)?.[1];
  if (leaf)
    return isLossless && (leaf === 'timestamp' || leaf === 'local timestamp') ? `${leaf} in microseconds` : leaf;
  throw new ThreadfoldError(
    'UNSUPPORTED_FORMAT',
    `Cannot write to a table whose column ${show(name)} has the type ${show(type)}.`,
  );
}

/** The type of a new column, for the declared or inferred type of its values. */
export function typeOfShape(given: Shape, column: string): DataType {
  const shape = settled(given);
  const inner = (part: Shape) => typeOfShape(part, column);
  if (typeof shape !== 'string') {
    if ('item' in shape) return { type: 'array', elementType: inner(shape.item), containsNull: true };
    if ('key' in shape)
      return { type: 'map', keyType: inner(shape.key), valueType: inner(shape.value), valueContainsNull: true };
    return { type: 'struct', fields: [...shape.fields].map(([name, field]) => newField(name, inner(field))) };
  }
  if (isDecimal(shape)) return shape;
  const type = shape === 'date' ? 'timestamp' : [...PRIMITIVES].find(([, [, leaf]]) => leaf === shape)?.[0];
  if (type) return type;
  throw new ThreadfoldError(
    'UNWRITABLE_VALUE',
    `Delta Lake has no type for the column ${show(column)}, which would be ${shape === 'json' ? 'JSON, as are Maps, Sets and objects with no keys or very many' : shape}. Give it a type such as 'map<string, number>' or 'list<bigint>' in the option types, or turn it into text with JSON.stringify.`,
  );
}

export const newField = (name: string, type: DataType): Field => ({ name, type, nullable: true, metadata: {} });

/** The physical names and ids of a table with column mapping, by the paths that the Parquet writer gives its fields. */
export function storedNamesOf(fields: Field[]): StoredNames {
  const names: StoredNames = new Map();
  const visit = (type: DataType, path: string[]) => {
    if (typeof type === 'string') return;
    if (type.type === 'array') visit(type.elementType, [...path, 'list', 'element']);
    else if (type.type === 'map') {
      visit(type.keyType, [...path, 'key_value', 'key']);
      visit(type.valueType, [...path, 'key_value', 'value']);
    } else {
      for (const field of type.fields) {
        names.set([...path, field.name].join('\0'), { name: physicalNameOf(field, 'name'), id: idOf(field) });
        visit(field.type, [...path, field.name]);
      }
    }
  };
  visit({ type: 'struct', fields }, []);
  return names;
}
