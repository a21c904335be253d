import { type ClassDirectory, defineOwn, viewOver } from '../kinds.ts';
import { ERROR_TYPES, FIRST_PROPERTY, msgpack, type Shape, Tag } from './wire.ts';

export function unpackValues(bytes: Uint8Array, classes: ClassDirectory): unknown[] {
  const [shapes, records] = msgpack().unpack(bytes) as [unknown[][], unknown[]];
  const reader = new WireReader(classes);
  for (const shape of shapes) reader.addShape(shape);
  return records.map((record) => reader.record(record));
}

export class WireReader {
  readonly #shapes: { prototype: object | null | undefined; names: string[] }[] = [];
  #seen: object[] = [];

  constructor(private readonly classes: ClassDirectory) {}

  addShape(wire: unknown[]): void {
    const [classId, ...names] = wire.map((part) => this.#value(part)) as Shape;
    this.#shapes.push({ prototype: typeof classId === 'string' ? this.classes.prototypeOf(classId) : classId, names });
  }

  record(wire: unknown): unknown {
    if (this.#seen.length > 0) this.#seen = [];
    return this.#value(wire);
  }

  #value(wire: unknown): unknown {
    if (!Array.isArray(wire)) return wire;
    const tag = wire[0];
    if (tag === Tag.reference) return this.#seen[wire[1]];
    if (tag === Tag.negativeZero) return -0;
    if (tag === Tag.utf16) return Buffer.from(wire[1]).toString('utf16le');

    const { prototype, names } = this.#shapes[wire[1]];
    if (tag === Tag.constant) return prototype;
    const value =
      tag === Tag.object ? (prototype === undefined ? {} : Object.create(prototype)) : this.#create(tag, wire[2]);
    // The object is known before its content is read, so that the content may refer back to it.
    this.#seen.push(value);
    if (tag !== Tag.object) {
      this.#fill(value, tag, wire[2]);
      if (prototype !== undefined) Object.setPrototypeOf(value, prototype);
    }
    for (let i = 0; i < names.length; i++) defineOwn(value, names[i], this.#value(wire[FIRST_PROPERTY + i]));
    return value;
  }

  #create(tag: number, content: unknown): object {
    const parts = content as unknown[];
    switch (tag) {
      case Tag.array:
        return [];
      case Tag.irregularArray:
        return new Array(content as number);
      case Tag.date:
        return new Date(content as number);
      case Tag.map:
        return new Map();
      case Tag.set:
        return new Set();
      case Tag.regexp:
        return new RegExp(this.#value(parts[0]) as string, parts[1] as string);
      case Tag.view:
        return viewOver(parts[0] as string, parts[1] as Uint8Array);
      case Tag.buffer:
        return new Uint8Array(content as Uint8Array).buffer;
      case Tag.url:
        return new URL(content as string);
      case Tag.error:
        return new ERROR_TYPES[parts[0] as number]();
      default:
        throw new RangeError(`Unknown value tag ${tag}`);
    }
  }

  #fill(value: object, tag: number, content: unknown[]): void {
    if (tag === Tag.array) for (const item of content) (value as unknown[]).push(this.#value(item));
    else if (tag === Tag.set) for (const item of content) (value as Set<unknown>).add(this.#value(item));
    else if (tag === Tag.map) {
      for (let i = 0; i < content.length; i += 2) {
        (value as Map<unknown, unknown>).set(this.#value(content[i]), this.#value(content[i + 1]));
      }
    } else if (tag === Tag.error) {
      for (let i = 1; i < content.length; i += 2) {
        const name = this.#value(content[i]) as string;
        Object.defineProperty(value, name, { value: this.#value(content[i + 1]), writable: true, configurable: true });
      }
    }
  }
}
