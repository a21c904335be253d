import { type Codec, columnOf, valuesOf } from '@threadfold/codec';

/** A block's values. Numbers stay a view on its bytes. */
export function columnIn(block: Uint8Array, codec: Codec): ArrayLike<unknown> {
  const batch = codec.decode(block);
  return valuesOf(columnOf(batch), batch.length);
}

export function recordsIn(block: Uint8Array | undefined, codec: Codec): unknown[] {
  const column = block ? columnIn(block, codec) : [];
  return Array.isArray(column) ? column : Array.from(column);
}
