export { decodeArrow, type EncodedPartition, encodePartition, joinPartitions } from './arrow/bytes.ts';
export { type AvroMessages, type AvroType, loadAvroMessages } from './avro/load.ts';
export { VarintWriter, varintLength } from './bytes/varint-writer.ts';
export { checkOptions, flag, integerFrom, invalidArgument, names, oneOf, rule } from './check-options.ts';
export { missingColumn } from './csv/header.ts';
export { applySurvey, surveyPartition } from './csv/survey.ts';
export { MessageReader } from './json/messages.ts';
export { DEFAULT_MAX_DEPTH, LONGEST_WHOLE, parseJson } from './json/parse.ts';
export { toJson } from './json/stringify.ts';
export { JsonTexts } from './json/texts.ts';
export { load } from './packing/load.ts';
export { type Comparison, holds, rangeOf } from './predicates/comparison.ts';
export { boundsOfValue, mayMatch } from './predicates/pruning.ts';
export { AppendedFile } from './sink/appended-file.ts';
export { inSourceOrder, isIndex } from './sink/column-order.ts';
export { decimalText, unscaledOf } from './sink/decimals.ts';
export { checkLayout, dataFilesIn } from './sink/existing-files.ts';
export { misleadingName } from './sink/file-names.ts';
export type {
  ColumnType,
  SaveArrowOptions,
  SaveCsvOptions,
  SaveObjectOptions,
  SaveOptions,
  SaveParquetOptions,
  ToArrowOptions,
} from './sink/options.ts';
export { PendingOutput } from './sink/output.ts';
export { withOneSchema } from './sink/parts.ts';
export { newRejectStem, RejectFile, type RejectTarget, stageRejectFiles, withRecord } from './sink/rejects.ts';
export { rewriteFiles } from './sink/rewrite.ts';
export {
  digitsOf,
  isDecimal,
  isStoredAs,
  type LeafType,
  type Schema,
  type Shape,
  settled,
  TYPE_ADVICE,
  united,
} from './sink/schema.ts';
export { parquetSinkSettingsOf, toArrowSettingsOf } from './sink/settings.ts';
export { joinFiles } from './sink/single-file.ts';
export { misfit, storedValue } from './sink/stored-values.ts';
export { StreamStaging, syncStreamFiles } from './sink/stream-staging.ts';
export { sampleOf, schemaOf, Table } from './sink/table.ts';
export { columnTypes } from './sink/type-names.ts';
export type {
  Joining,
  OutputTarget,
  Piece,
  Rewrite,
  SinkFormat,
  SinkSettings,
  StoredNames,
  WrittenPart,
} from './sink/types.ts';
export { asColumns, isKeyed, unwritable } from './sink/values.ts';
export { encodeParquet, writePartition } from './sink/write.ts';
export { Flaw } from './source/bad-records.ts';
export { listNewFiles, type NewFiles, type NewFilesOptions } from './source/new-files.ts';
export type {
  ArrowOptions,
  AvroOptions,
  CellType,
  CsvColumns,
  CsvOptions,
  CsvRow,
  FolderFilter,
  FromArrowOptions,
  JsonOptions,
  ObjectOptions,
  ParquetOptions,
  TextOptions,
  WholeTextOptions,
} from './source/options.ts';
export { planSource } from './source/plan.ts';
export { readPartition } from './source/read.ts';
export { lineOfRecord, placeOfRecord } from './source/record-place.ts';
export { arrowBytesSettingsOf, settingsOf } from './source/settings.ts';
export { cutSplits } from './source/splits.ts';
export type {
  ReadEnvironment,
  Settings,
  SourceFormat,
  SourcePartition,
  SourcePlan,
  SourceSpec,
} from './source/types.ts';
export { losesDigits } from './source/whole-numbers.ts';
export { contentMarksOf } from './storage/content.ts';
export { corruptFile } from './storage/errors.ts';
export {
  type AdditionStaging,
  below,
  type FileEntry,
  type Journal,
  type ObjectStore,
  type PendingPut,
  type S3Options,
  type StagedName,
  uniqueName,
} from './storage/file-system.ts';
export { fileSystemOf, readRange, resolvePath, s3Options } from './storage/locate.ts';
export { Lock } from './storage/lock.ts';
export { sync } from './storage/sync.ts';
export { rawSplitsOf, type StreamedFiles } from './streaming/files.ts';
export { Pace } from './streaming/pace.ts';
export {
  applyFolderChanges,
  type FilePosition,
  type FolderChanges,
  type FolderPosition,
} from './streaming/position.ts';
export { type RawSplit, readRawSplit } from './streaming/raw-split.ts';
export { columnNamesOf } from './table/column-names.ts';
export { applyColumns, isQuickToInspect, surveyColumns } from './table/columns.ts';
export { FolderPruner } from './table/folder-filter.ts';
export { folderNamer } from './table/folder-names.ts';
export { folderValuesIn, isDemanded, NULL_FOLDER } from './table/folder-values.ts';
export type { Kind, StoredAs } from './table/kinds.ts';
export { statisticsOf, valueTypeOf } from './table/statistics.ts';
export { uuidText } from './table/typed-columns.ts';
export { textOf } from './text/write.ts';
