import type { Connector } from '@threadfold/engine';
import {
  folderNamer,
  type Joining,
  JsonTexts,
  joinFiles,
  lineOfRecord,
  type OutputTarget,
  placeOfRecord,
  RejectFile,
  type RejectTarget,
  type Rewrite,
  readPartition,
  rewriteFiles,
  type SourcePartition,
  type SourceSpec,
  surveyColumns,
  surveyPartition,
  type WrittenPart,
  writePartition,
} from '@threadfold/io';

/** The task side of all file formats. */
export const files: Connector<SourceSpec, SourcePartition, OutputTarget, WrittenPart> = {
  read: readPartition,
  async locate(spec, partition, position, context) {
    const found = await placeOfRecord(spec, partition, position, context);
    return found && { record: found.record, place: found.line ? `${found.file}, line ${found.line}` : found.file };
  },
  lineOf: lineOfRecord,
  async write(target, batches, context) {
    const part = await writePartition(target, context, batches);
    return { part, records: part.records };
  },
  openRejects: (target, partition) => new RejectFile(target as RejectTarget, partition),
  procedures: {
    surveyColumns,
    surveyPartition,
    rewrite: (target: OutputTarget, rewrites: Rewrite[]) => rewriteFiles(target, rewrites, crypto.randomUUID()),
    join: (joining: Joining) => joinFiles(joining, crypto.randomUUID()),
  },
  functions: { folderOf: folderNamer },
  jsonParser: () => new JsonTexts(),
};
