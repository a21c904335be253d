import type { ClassDirectory } from '../kinds.ts';
import { msgpack } from './wire.ts';
import { WireReader } from './wire-reader.ts';
import { WireWriter } from './wire-writer.ts';

/** Objects that serve as dictionaries have ever new property names, which must not all be kept in memory. */
const MOST_SHARED_NAMES = 1 << 14;

/**
 * Encodes values one at a time, for a key-value store. Classes and property names are kept here and not in the bytes, so
 * only the instance that has encoded a value can decode it.
 */
export class RowCodec {
  readonly #writer: WireWriter;
  readonly #reader: WireReader;
  #shapes = 0;
  #names = 0;

  constructor(private readonly classes: ClassDirectory) {
    this.#writer = new WireWriter(classes);
    this.#reader = new WireReader(classes);
  }

  encode(value: unknown): Uint8Array {
    const writer = this.#names < MOST_SHARED_NAMES ? this.#writer : new WireWriter(this.classes);
    const wire = writer.record(value);
    if (writer !== this.#writer) return msgpack().pack([wire, writer.wireShapes(0)]);
    if (writer.shapes.length > this.#shapes) {
      for (const shape of writer.wireShapes(this.#shapes)) {
        this.#reader.addShape(shape);
        this.#names += shape.length;
      }
      this.#shapes = writer.shapes.length;
    }
    return msgpack().pack([wire]);
  }

  decode(bytes: Uint8Array): unknown {
    const [wire, shapes] = msgpack().unpack(bytes) as [unknown, unknown[][]?];
    if (!shapes) return this.#reader.record(wire);
    const reader = new WireReader(this.classes);
    for (const shape of shapes) reader.addShape(shape);
    return reader.record(wire);
  }
}
