import { rewriteCsv } from '../csv/rewrite.ts';
import { packing } from '../text/write.ts';
import { StagedFile } from './staged-file.ts';
import type { OutputTarget, Piece, Rewrite } from './types.ts';

/** Joins staged pieces into files that have the schema of the whole folder. Runs on a worker. */
export async function rewriteFiles(target: OutputTarget, rewrites: Rewrite[], attempt: string): Promise<Piece[]> {
  const { format, settings } = target;
  const pieces: Piece[] = [];
  for (const rewrite of rewrites) {
    const file = new StagedFile(target, rewrite.name, `${attempt}-${pieces.length}`);
    try {
      if (format === 'csv') {
        rewriteCsv(rewrite, await packing(file.emit, settings), settings);
        file.end(0, undefined);
      } else await rewriteParquet(rewrite, file, target);
      pieces.push(...file.pieces);
    } finally {
      file.discardOpen();
    }
  }
  return pieces;
}

async function rewriteParquet(
  { schema, pieces }: Rewrite,
  { emit, end }: StagedFile,
  { settings }: OutputTarget,
): Promise<void> {
  const [{ readParquet }, { parquetWriter }] = await Promise.all([
    import('../parquet/read.ts'),
    import('../parquet/write.ts'),
  ]);
  const writer = await parquetWriter({ emit, end, onGuarded() {} }, settings, schema);
  for (const { file } of pieces) {
    const batches = readParquet(
      { file, start: 0, end: file.size },
      { maxRecordSize: Infinity, s3: settings.s3 },
      { warn() {} },
    );
    for await (const batch of batches) writer.add(batch);
  }
  await writer.finish();
}
