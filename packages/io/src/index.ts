export { charsetOf, markedEncoding } from './bytes/encoding.ts';
export { Window } from './bytes/window.ts';
export { type CsvLayout, readStart } from './csv/layout.ts';
export { CsvParser } from './csv/parser.ts';
export { strayCells } from './csv/read.ts';
export { applySurvey, surveyPartition } from './csv/survey.ts';
export { parseJsonLines } from './json/lines.ts';
export { toJson } from './json/stringify.ts';
export type { SaveCsvOptions, SaveObjectOptions, SaveOptions, SaveParquetOptions } from './sink/options.ts';
export { beginOutput } from './sink/output.ts';
export { rewriteFiles } from './sink/rewrite.ts';
export type { OutputTarget, Piece, Rewrite, SinkFormat, WrittenPart } from './sink/types.ts';
export { wellFormed } from './sink/values.ts';
export { writePartition } from './sink/write.ts';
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
export { applyColumns, surveyColumns } from './table/columns.ts';
export { folderNamer } from './table/folder-names.ts';
export { cleanLines, forEachLine } from './text/lines.ts';
export { textOf } from './text/write.ts';
