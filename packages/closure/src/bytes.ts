import { Deserializer, deserialize, Serializer, serialize } from 'node:v8';

// `v8.deserialize` returns typed arrays that alias its input, and splits views that share a buffer. These do neither.

/** Bun has only the two functions, whose format is its own and has neither fault. */
const isBun = 'Bun' in globalThis;

export function toBytes(value: unknown): Uint8Array {
  if (isBun) return serialize(value);
  const serializer = new Serializer();
  serializer.writeHeader();
  serializer.writeValue(value);
  return serializer.releaseBuffer();
}

export function fromBytes<T>(bytes: Uint8Array): T {
  if (isBun) return deserialize(bytes);
  const deserializer = new Deserializer(bytes);
  deserializer.readHeader();
  return deserializer.readValue();
}
