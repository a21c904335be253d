// A schema spells a field's default in JSON. Encoding it once lets a writer copy its bytes, and a reader decode them like any
// other value, so that each record gets objects of its own.
import { VarintWriter } from '../bytes/varint-writer.ts';
import { type AvroRecord, type AvroType, fixedSizeOf } from './schema.ts';

/** Undefined if the field has no default, or one that does not suit its type. Some writers let such schemas pass. */
export function encodedDefault({ fields, defaults }: AvroRecord, field: string): Buffer | undefined {
  const out = new VarintWriter();
  const fits = defaults.has(field) && write(fields.get(field) as AvroType, defaults.get(field), out);
  return fits ? out.bytes.subarray(0, out.length) : undefined;
}

const isObject = (json: unknown): json is Record<string, unknown> =>
  typeof json === 'object' && json !== null && !Array.isArray(json);

/** Gives false if the JSON does not suit the type. */
function write(type: AvroType, json: unknown, out: VarintWriter): boolean {
  const provided = (fits: boolean, action: () => unknown) => {
    if (fits) action();
    return fits;
  };
  const block = <Item>(items: Item[], writeItem: (item: Item) => boolean) => {
    if (items.length > 0) out.varint(items.length);
    return provided(items.every(writeItem), () => out.varint(0));
  };
  switch (type.is) {
    case 'null':
      return json === null;
    case 'boolean':
      return provided(typeof json === 'boolean', () => out.raw(Uint8Array.of(Number(json))));
    case 'int':
    case 'long':
    case 'date':
    case 'timestamp':
      return provided(Number.isInteger(json) || typeof json === 'bigint', () => out.varint(json as number));
    case 'float':
    case 'double': {
      const floats = (type.is === 'float' ? Float32Array : Float64Array).of(
        typeof json === 'object' ? 0 : Number(json),
      );
      return provided(typeof json === 'number' || typeof json === 'bigint', () => out.raw(Buffer.from(floats.buffer)));
    }
    case 'string':
      return provided(typeof json === 'string', () => out.prefixed(json as string));
    case 'enum':
      return provided(type.symbols.includes(json as string), () => out.varint(type.symbols.indexOf(json as string)));
    case 'bytes':
    case 'decimal':
    case 'uuid':
    case 'duration': {
      if (typeof json !== 'string') return false;
      // Each character of the JSON string stands for one byte.
      const [bytes, size] = [Buffer.from(json, 'latin1'), fixedSizeOf(type)];
      return provided((size ?? bytes.length) === bytes.length, () =>
        size === undefined ? out.prefixed(bytes) : out.raw(bytes),
      );
    }
    case 'array':
      return Array.isArray(json) && block(json, (item) => write(type.inner, item, out));
    case 'map':
      return (
        isObject(json) &&
        block(
          Object.entries(json),
          ([key, value]) => write({ is: 'string' }, key, out) && write(type.inner, value, out),
        )
      );
    case 'union': {
      const start = out.length;
      return type.branches.some((branch, index) => {
        out.length = start;
        out.varint(index);
        return write(branch, json, out);
      });
    }
    case 'record':
      return (
        isObject(json) &&
        [...type.fields].every(([name, field]) =>
          write(field, Object.hasOwn(json, name) ? json[name] : type.defaults.get(name), out),
        )
      );
  }
}
