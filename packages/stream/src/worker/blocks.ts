import { type Codec, recordsOf } from '@threadfold/codec';

/** A block's values. Numbers stay a view on its bytes. */
export function columnIn(block: Uint8Array, codec: Codec): ArrayLike<unknown> {
  const batch = codec.decode(block);
  if (batch.kind === 'values') return batch.values;
  return recordsOf(batch.kind === 'rows' ? { ...batch, names: batch.names.map(interned) } : batch);
}

export function recordsIn(block: Uint8Array | undefined, codec: Codec): unknown[] {
  const column = block ? columnIn(block, codec) : [];
  return Array.isArray(column) ? column : Array.from(column);
}

/** V8 builds objects many times faster from the very string that it keeps as a property's name than from an equal one. */
export function interned(name: string): string {
  return Object.keys({ [name]: 0 })[0];
}
