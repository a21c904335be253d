import {
  checkLayout,
  dataFilesIn,
  fileSystemOf,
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
    return files.map(({ name, receipt }) => ({ name, receipt }));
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
