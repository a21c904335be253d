export {
  type Batch,
  type Batches,
  batchOf,
  columnOf,
  isInt32Range,
  type PairBatch,
  pairsOf,
  recordAt,
  recordsOf,
  sliceBatch,
} from './batch.ts';
export { aligned } from './blocks/bytes.ts';
export { Codec } from './blocks/codec.ts';
export { RowCodec } from './blocks/row-codec.ts';
export { DictionaryWriter } from './blocks/running-dictionaries.ts';
export { civilDate } from './calendar.ts';
export { ColumnBuilder, emptyArray, pick, positionsWhere } from './columns/builder.ts';
export {
  type CodedColumn,
  type Column,
  hasMark,
  isPlainData,
  isTyped,
  MAX_SHAPES,
  Mark,
  type ObjectShape,
  type PartsColumn,
  sliceColumn,
  structOf,
  type TextColumn,
  tightened,
  tupleOf,
  wordsOf,
} from './columns/column.ts';
export { type ColumnData, columnFromData, columnToData } from './columns/column-data.ts';
export {
  type ColumnBounds,
  type Demand,
  isPrunable,
  NOTHING,
  ofAnyItem,
  ofItem,
  type SomeParts,
  union,
  WHOLE,
} from './columns/demand.ts';
export { Dictionary, type DictionaryData } from './columns/dictionary.ts';
export { counting, grown, Scratch, zeroedTable } from './columns/grow.ts';
export { hashesOf } from './columns/hashes.ts';
export { instanceMaker, shapeKey } from './columns/instances.ts';
export {
  assemble,
  isPlainDate,
  type Layout,
  type Leaf,
  leavesOf,
  MARKED,
  needsReferences,
  sameLayout,
  takeApart,
} from './columns/layout.ts';
export { pickNumbers } from './columns/picking.ts';
export { projected, pruned } from './columns/prune.ts';
export { literalText } from './columns/rows.ts';
export { MAX_COLUMN_DEPTH, shred, WIDEST_TUPLE } from './columns/shred.ts';
export {
  asText,
  BytePool,
  copyBytes,
  SHORTEST_VIEW,
  SLACK,
  textBetween,
  unitsBetween,
  viewOf,
  withTextColumns,
} from './columns/text.ts';
export { VECTOR_CLASSES, type VectorClass } from './columns/typed-arrays.ts';
export { valueAt, valuesOf } from './columns/values.ts';
export { probeText, WordTable } from './columns/word-table.ts';
export { copy, copyIfAble } from './copy.ts';
export { ThreadfoldError } from './errors.ts';
export { fingerprintOf } from './fingerprint.ts';
export { compile } from './generated.ts';
export { bytesOfColumn, heapSizeOf, heapSizeOfColumn } from './heap-size.ts';
export { keyText } from './key-text.ts';
export { hashKey, hashString, keysEqual, mix, sameInAnyOrder } from './keys.ts';
export { type ClassDirectory, classify, defineOwn, findConstantsBy, hasHiddenState, viewTypeOf } from './kinds.ts';
export { Lru } from './lru.ts';
export { compareKeys, hasOrder } from './order.ts';
export type * from './scan.ts';
export { show } from './show.ts';
export { formatSize, MOST_PARTITIONS, parseSize } from './sizes.ts';
