export { charsetOf, markedEncoding } from './bytes/encoding.ts';
export { Window } from './bytes/window.ts';
export { checkOptions, names, oneOf, rule } from './check-options.ts';
export { type CsvLayout, readStart } from './csv/layout.ts';
export { CsvParser } from './csv/parser.ts';
export { strayCells } from './csv/read.ts';
export { applySurvey, surveyPartition } from './csv/survey.ts';
export { parseJsonLines } from './json/lines.ts';
export { parseJson } from './json/parse.ts';
export { toJson } from './json/stringify.ts';
export type { SaveCsvOptions, SaveObjectOptions, SaveOptions, SaveParquetOptions } from './sink/options.ts';
export { PendingOutput } from './sink/output.ts';
export { RejectFile, type RejectTarget, stageRejects } from './sink/rejects.ts';
export { rewriteFiles } from './sink/rewrite.ts';
export { joinFiles } from './sink/single-file.ts';
export type { Joining, OutputTarget, Piece, Rewrite, SinkFormat, WrittenPart } from './sink/types.ts';
export { isKeyed, wellFormed } from './sink/values.ts';
export { writePartition } from './sink/write.ts';
export { Flaw } from './source/bad-records.ts';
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
export { settingsOf } from './source/settings.ts';
export type {
  LineAboveHeader,
  ReadEnvironment,
  SkippedRecord,
  SourceFormat,
  SourcePartition,
  SourcePlan,
  SourceSpec,
} from './source/types.ts';
export { contentMarksOf } from './storage/content.ts';
export type { FileEntry, Journal, StagedName } from './storage/file-system.ts';
export { resolvePath } from './storage/locate.ts';
export { applyColumns, surveyColumns } from './table/columns.ts';
export { folderNamer } from './table/folder-names.ts';
export { cleanLines, forEachLine } from './text/lines.ts';
export { textOf } from './text/write.ts';
