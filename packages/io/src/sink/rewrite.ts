import { loadArrow } from '../arrow/load.ts';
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
      } else if (format === 'arrow') {
        const { joinIpc, stagedIpc } = loadArrow();
        await joinIpc(
          rewrite.pieces.map((piece) => stagedIpc(piece, settings)),
          rewrite.schema,
          'file',
          file.emit,
          settings,
        );
        file.end(0, undefined);
      } else {
        const { rewriteParquet } = await import('../parquet/rewrite.ts');
        file.end(0, undefined, await rewriteParquet(rewrite, file.emit, settings));
      }
      pieces.push(...file.pieces);
    } finally {
      file.discardOpen();
    }
  }
  return pieces;
}
