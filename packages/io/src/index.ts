export { checkOptions, names, oneOf, rule } from './check-options.ts';
export { applySurvey, surveyPartition } from './csv/survey.ts';
export { MessageReader } from './json/messages.ts';
export { DEFAULT_MAX_DEPTH, LONGEST_WHOLE, parseJson } from './json/parse.ts';
export { toJson } from './json/stringify.ts';
export { JsonTexts } from './json/texts.ts';
export { portionsOf, type StreamedFiles } from './portions/files.ts';
export { Pace } from './portions/pace.ts';
export { type Portion, readPortion } from './portions/portion.ts';
export type { FilePosition } from './portions/position.ts';
export { type Comparison, holds, rangeOf } from './predicates/comparison.ts';
export { AppendedFile } from './sink/appended-file.ts';
export { inSourceOrder, isIndex } from './sink/column-order.ts';
export { misleadingName } from './sink/file-names.ts';
export type { ColumnType, SaveCsvOptions, SaveObjectOptions, SaveOptions, SaveParquetOptions } from './sink/options.ts';
export { PendingOutput } from './sink/output.ts';
export { RejectFile, type RejectTarget, stageRejectFiles } from './sink/rejects.ts';
export { rewriteFiles } from './sink/rewrite.ts';
export { joinFiles } from './sink/single-file.ts';
export type { Joining, OutputTarget, Piece, Rewrite, SinkFormat, WrittenPart } from './sink/types.ts';
export { isKeyed, wellFormed } from './sink/values.ts';
export { writePartition } from './sink/write.ts';
export { Flaw } from './source/bad-records.ts';
export { listNewFiles, type NewFiles, type NewFilesOptions } from './source/new-files.ts';
export type {
  CsvColumns,
  CsvOptions,
  CsvRow,
  JsonOptions,
  ObjectOptions,
  ParquetOptions,
  TextOptions,
  WholeTextOptions,
} from './source/options.ts';
export { planSource } from './source/plan.ts';
export { readPartition } from './source/read.ts';
export { lineOfRecord, placeOfRecord } from './source/record-place.ts';
export { settingsOf } from './source/settings.ts';
export type {
  ReadEnvironment,
  SourceFormat,
  SourcePartition,
  SourcePlan,
  SourceSpec,
} from './source/types.ts';
export { contentMarksOf } from './storage/content.ts';
export type { FileEntry, Journal, StagedName } from './storage/file-system.ts';
export { resolvePath } from './storage/locate.ts';
export { Lock } from './storage/lock.ts';
export { sync } from './storage/sync.ts';
export { columnNamesOf } from './table/column-names.ts';
export { applyColumns, isQuickToInspect, surveyColumns } from './table/columns.ts';
export { folderNamer } from './table/folder-names.ts';
export { statisticsOf } from './table/statistics.ts';
export { textOf } from './text/write.ts';
