import { Deserializer, Serializer } from 'node:v8';

// `v8.deserialize` returns typed arrays that alias its input, and splits views that share a buffer. These do neither.

export function toBytes(value: unknown): Uint8Array {
  const serializer = new Serializer();
  serializer.writeHeader();
  serializer.writeValue(value);
  return serializer.releaseBuffer();
}

export function fromBytes<T>(bytes: Uint8Array): T {
  const deserializer = new Deserializer(bytes);
  deserializer.readHeader();
  return deserializer.readValue();
}
