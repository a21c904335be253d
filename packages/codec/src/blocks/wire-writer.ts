import { ThreadfoldError } from '../errors.ts';
import {
  bytesOf,
  type ClassDirectory,
  classify,
  isConstant,
  isRegularArray,
  type Kind,
  timeOf,
  viewTypeOf,
} from '../kinds.ts';
import { show } from '../show.ts';
import { ERROR_TYPES, msgpack, type Shape, Tag } from './wire.ts';

const DEEPEST = 500;

/** Packs any values, or fails by name. Records never share an object afterwards, even if they did before. */
export function packValues(values: ArrayLike<unknown>, length: number, classes: ClassDirectory): Uint8Array {
  const writer = new WireWriter(classes);
  const records: unknown[] = [];
  for (let i = 0; i < length; i++) records.push(writer.record(values[i]));
  return msgpack().pack([writer.wireShapes(0), records]);
}

function wireString(text: string): unknown {
  return text.isWellFormed() && text.charCodeAt(0) !== 0xfeff ? text : [Tag.utf16, Buffer.from(text, 'utf16le')];
}

export class WireWriter {
  readonly shapes: Shape[] = [];
  readonly #shapeIndexes = new Map<string, number>();
  /** The last shape that had so many properties: comparing with it is cheaper than building a look-up key. */
  readonly #recentShapes: number[] = [];
  readonly #seen = new Map<object, number>();
  #record: unknown;
  /** How many instances of classes the present value is inside. */
  #instances = 0;

  constructor(private readonly classes: ClassDirectory) {}

  /** The shapes from an index on, in the form that `WireReader.addShape` takes. */
  wireShapes(from: number): unknown[][] {
    return this.shapes.slice(from).map((shape) => shape.map((part) => part && wireString(part)));
  }

  record(value: unknown): unknown {
    if (this.#seen.size > 0) this.#seen.clear();
    this.#record = value;
    return this.#value(value, 0);
  }

  #value(value: unknown, depth: number): unknown {
    switch (typeof value) {
      case 'string':
        return wireString(value);
      case 'number':
        return Object.is(value, -0) ? [Tag.negativeZero] : value;
      case 'object':
        return value === null ? null : this.#object(value, depth + 1);
      case 'function':
      case 'symbol':
        if (this.#instances > 0 && isConstant(value)) return this.#constant(value as object);
        throw this.#refuse(value, `A ${typeof value} is not data. Leave it out of the record.`);
      default:
        return value;
    }
  }

  #object(value: object, depth: number): unknown {
    const earlier = this.#seen.get(value);
    if (earlier !== undefined) return [Tag.reference, earlier];
    if (depth > DEEPEST) throw this.#refuse(value, `It is nested over ${DEEPEST} deep. Keep long chains in an array.`);
    const { kind, custom } = classify(value);
    if (custom && this.#instances > 0 && isConstant(value)) return this.#constant(value);
    this.#seen.set(value, this.#seen.size);

    if (kind === 'opaque') {
      const advice = value instanceof Promise ? 'Use mapAsync to wait for it.' : 'Turn it into a plain object first.';
      throw this.#refuse(value, `It has private or native state that cannot be rebuilt. ${advice}`);
    }
    const irregular = kind === 'array' && !isRegularArray(value as unknown[]);
    const names = kind === 'view' || (kind === 'array' && !irregular) ? [] : Object.keys(value);
    const prototype = Object.getPrototypeOf(value);
    const shape = this.#shape(custom ? this.classes.idOf(prototype) : prototype === null ? null : undefined, names);
    const wire = irregular
      ? [Tag.irregularArray, shape, (value as unknown[]).length]
      : [Tag[kind], shape, this.#content(value, kind, depth)];
    if (custom) this.#instances++;
    for (const name of names) wire.push(this.#value((value as Record<string, unknown>)[name], depth));
    if (custom) this.#instances--;
    return wire;
  }

  #constant(value: object): unknown {
    return [Tag.constant, this.#shape(this.classes.idOf(value), [])];
  }

  #content(value: object, kind: Kind, depth: number): unknown {
    const all = (items: Iterable<unknown>) => {
      const wire: unknown[] = [];
      for (const item of items) wire.push(this.#value(item, depth));
      return wire;
    };
    switch (kind) {
      case 'array':
        return all(Array.prototype.values.call(value));
      case 'set':
        return all(Set.prototype.values.call(value));
      case 'map':
        return all([...Map.prototype.entries.call(value)].flat());
      case 'date':
        return timeOf(value);
      case 'regexp':
        return all([(value as RegExp).source, (value as RegExp).flags]);
      case 'view': {
        const view = value as ArrayBufferView;
        return [Buffer.isBuffer(view) ? 'Buffer' : (viewTypeOf(view) ?? 'DataView'), bytesOf(view)];
      }
      case 'buffer':
        return bytesOf(value as ArrayBuffer);
      case 'url':
        return (value as URL).href;
      case 'error': {
        const type = Math.max(
          0,
          ERROR_TYPES.findLastIndex((Type) => value instanceof Type),
        );
        const hidden = Object.getOwnPropertyNames(value).filter(
          (name) => !Object.prototype.propertyIsEnumerable.call(value, name),
        );
        return all([type, ...hidden.flatMap((name) => [name, Reflect.get(value, name)])]);
      }
      default:
        return null;
    }
  }

  #shape(classId: Shape[0], names: string[]): number {
    const recent = this.#recentShapes[names.length];
    const shape = this.shapes[recent];
    if (shape && shape[0] === classId && names.every((name, i) => name === shape[i + 1])) return recent;
    const key = JSON.stringify([classId === undefined ? 0 : classId, names]);
    const index = this.#shapeIndexes.get(key) ?? this.shapes.push([classId, ...names]) - 1;
    this.#shapeIndexes.set(key, index);
    this.#recentShapes[names.length] = index;
    return index;
  }

  #refuse(value: unknown, reason: string): ThreadfoldError {
    const place = value === this.#record ? '' : ` in the record ${show(this.#record)}`;
    return new ThreadfoldError('NOT_SERIALIZABLE', `Cannot send ${show(value)}${place} between threads. ${reason}`);
  }
}
