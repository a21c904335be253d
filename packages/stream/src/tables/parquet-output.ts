import { show } from '@threadfold/codec';
import {
  checkLayout,
  dataFilesIn,
  fileSystemOf,
  NULL_FOLDER,
  type OutputTarget,
  type Piece,
  type Rewrite,
  rewriteFiles,
  type Schema,
  type SinkSettings,
  type StagedName,
  StreamStaging,
  syncStreamFiles,
  united,
  type WrittenPart,
  withOneSchema,
} from '@threadfold/io';
import type { OutputContext, TableOutput } from './committer.ts';

/** Writes the staged files again that lack some of the columns of the others, and removes the old ones. */
export const rewriting =
  (staging: StreamStaging) =>
  async (target: OutputTarget, rewrites: Rewrite[]): Promise<Piece[]> => {
    const files = await rewriteFiles(target, rewrites, 'rewrite');
    await syncStreamFiles(staging.place);
    staging.remove(
      rewrites.flatMap(({ pieces }) => pieces.map(({ file }) => file.path.slice(staging.place.length + 1))),
    );
    return files;
  };

/** A folder of Parquet files. A commit moves the staged files into it one by one. */
export class ParquetOutput implements TableOutput<WrittenPart, StagedName[]> {
  readonly #staging: StreamStaging;
  readonly #target: OutputTarget;
  /** Of all that this attempt has written. */
  #schema: Schema | undefined;

  constructor(
    private readonly folder: string,
    settings: SinkSettings,
    private readonly context: OutputContext,
  ) {
    const existing = dataFilesIn(fileSystemOf(folder, settings.s3), folder, { refusesTables: true });
    checkLayout(existing, folder, 'parquet', settings.partitionBy);
    this.#staging = new StreamStaging(folder, context.sinkId, settings.s3);
    this.#target = { format: 'parquet', place: this.#staging.place, isStream: true, settings };
  }

  begin(): OutputTarget {
    return this.#target;
  }

  async prepare(parts: WrittenPart[]): Promise<StagedName[]> {
    const rewrite = (rewrites: Rewrite[]) => rewriting(this.#staging)(this.#target, rewrites);
    const { files, schema } = await withOneSchema(this.#target, parts, this.#staging, rewrite);
    // This throws if a column has changed its type, which would make the folder unreadable.
    if (schema) this.#schema = united(this.#schema, schema);
    this.#warnOfEmptyColumn(files);
    return files.map(({ name, receipt }) => ({ name, receipt }));
  }

  /** A misspelt name would otherwise put every row into the folder for null, without a word. */
  #warnOfEmptyColumn(files: StagedName[]): void {
    for (const [level, column] of (this.#target.settings.partitionBy ?? []).entries())
      if (files.length > 0 && files.every(({ name }) => name.split('/')[level].endsWith(`=${NULL_FOLDER}`)))
        this.context.warn(
          `No row for ${this.folder} had a value for ${show(column)}, which partitionBy names. Check its spelling.`,
        );
  }

  commit(files: StagedName[]): void {
    const [missing] = this.#staging.publish(files);
    if (missing)
      this.context.warn(
        `${this.folder} lacks ${missing}, which belongs to the stream's last checkpoint. If that file was moved or compacted after it appeared, nothing is lost. Otherwise its rows are.`,
      );
  }

  discard(): void {
    this.#staging.clear();
  }
}
