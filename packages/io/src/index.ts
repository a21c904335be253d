export { applySurvey, surveyPartition } from './csv/survey.ts';
export type { SaveCsvOptions, SaveObjectOptions, SaveOptions, SaveParquetOptions } from './sink/options.ts';
export { beginOutput } from './sink/output.ts';
export type { OutputTarget, SinkFormat, WrittenPart } from './sink/types.ts';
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
export type { SkippedRecord, SourceFormat, SourcePartition, SourcePlan, SourceSpec } from './source/types.ts';
