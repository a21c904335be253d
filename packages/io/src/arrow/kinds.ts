// What each Arrow type becomes in JavaScript, as far as it matters when files are read as one table.
import { Type } from '@uwdata/flechette/src/constants.js';
import { allColumns } from '../csv/header.ts';
import type { Kind } from '../table/kinds.ts';
import { childrenOf, extensionOf } from './arrays.ts';
import type { Field } from './metadata.ts';

const EXTENSIONS = new Map<string | undefined, Kind>([
  ['arrow.json', 'other'],
  ['arrow.uuid', 'string'],
  ['arrow.bool8', 'boolean'],
]);

/** Arrow allows unnamed fields and equal names, and an object does not. Those are named by position, as in a CSV header. */
export const namesOf = (fields: Field[]) => allColumns(fields.map(({ name }) => name ?? '')).map(({ name }) => name);

export function kindsOf(fields: Field[]): Map<string, Kind> {
  return new Map(namesOf(fields).map((name, n) => [name, kindOf(fields[n])]));
}

function kindOf(field: Field): Kind {
  const { type } = field;
  if (EXTENSIONS.has(extensionOf(field))) return EXTENSIONS.get(extensionOf(field));
  switch (type.typeId) {
    case Type.Null:
      return undefined;
    case Type.Bool:
      return 'boolean';
    case Type.Int:
      return type.bitWidth === 64 ? 'int64' : 'int32';
    case Type.Time:
    case Type.Duration:
      return `time in ${['seconds', 'millis', 'micros', 'nanos'][type.unit]}`;
    case Type.Float:
      return 'number';
    case Type.Decimal:
      return { scale: Math.max(0, type.scale) };
    case Type.Date:
    case Type.Timestamp:
      return 'date';
    case Type.Utf8:
    case Type.LargeUtf8:
    case Type.Utf8View:
      return 'string';
    case Type.Binary:
    case Type.LargeBinary:
    case Type.BinaryView:
    case Type.FixedSizeBinary:
      return 'bytes';
    case Type.Dictionary:
      return kindOf({ ...field, type: type.dictionary });
    case Type.RunEndEncoded:
      return kindOf(type.children[1]);
    case Type.Struct:
      return { fields: kindsOf(type.children) };
    case Type.Map:
      return { value: kindOf(childrenOf(type.children[0].type)[1]) };
    case Type.Union:
    case Type.Interval:
      return 'other';
    default:
      return { item: kindOf(childrenOf(type)[0]) };
  }
}
