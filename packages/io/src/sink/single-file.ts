import { ThreadfoldError } from '@threadfold/codec';
import { loadArrow } from '../arrow/load.ts';
import { invalidArgument } from '../check-options.ts';
import { headerOf } from '../csv/write.ts';
import type { Footer } from '../parquet/join.ts';
import type { FileEntry } from '../storage/file-system.ts';
import { fileSystemOf, readRange } from '../storage/locate.ts';
import { packing } from '../text/write.ts';
import { compressesInside } from './file-names.ts';
import type { Schema } from './schema.ts';
import { StagedFile } from './staged-file.ts';
import type { Emit, Joining, Piece, SinkFormat, SinkSettings, WrittenPart } from './types.ts';

const COPIED_BYTES = 4 << 20;

export function splitPath(path: string): [folder: string, name: string] {
  const at = Math.max(path.lastIndexOf('/'), process.platform === 'win32' ? path.lastIndexOf('\\') : -1);
  const [folder, name] = [path.slice(0, at + 1), path.slice(at + 1)];
  if (name === '' || folder === 's3://')
    throw invalidArgument(`With singleFile, the path must name a file, but it is ${path}.`);
  return [folder, name];
}

/** What the file's name says, unless an option says otherwise. */
export function namedSettings(format: SinkFormat, path: string, settings: SinkSettings): SinkSettings {
  if (settings.partitionBy)
    throw invalidArgument('The option partitionBy writes folders, so it cannot go with singleFile.');
  if (compressesInside(format)) return settings;
  const compression = /\.gz$/i.test(path) ? 'gzip' : /\.zst$/i.test(path) ? 'zstd' : 'none';
  return {
    compression,
    ...(format === 'csv' && /\.tsv(\.gz|\.zst)?$/i.test(path) && { delimiter: '\t' }),
    ...settings,
  };
}

export function checkFileIsFree(path: string, { overwrite, s3 }: SinkSettings): void {
  const kind = fileSystemOf(path, s3).kindOf(path);
  if (kind === undefined || (kind === 'file' && overwrite)) return;
  const problem =
    kind === 'folder'
      ? 'is a folder, which a single file does not replace. Choose another name'
      : 'already exists. Choose another name, or pass { overwrite: true } to replace it';
  throw new ThreadfoldError('OUTPUT_EXISTS', `${path} ${problem}.`);
}

export function headOf(
  format: SinkFormat,
  settings: SinkSettings,
  parts: WrittenPart[],
  schema: Schema | undefined,
): string {
  if (format !== 'csv') return parts.find(({ records }) => records > 0)?.startsWithMark ? '\ufeff' : '';
  const names = (settings.columns as string[] | undefined) ?? (schema && [...schema.columns.keys()]);
  const header = names && settings.header !== false ? `${headerOf(names, settings)}\n` : '';
  return (settings.bom ? '\ufeff' : '') + header;
}

/** Copies the parts, which are encoded and packed already, into one staged file. Runs on a worker. */
export async function joinFiles({ target, name, head, pieces }: Joining, attempt: string): Promise<Piece> {
  const { format, settings } = target;
  const joined = new StagedFile(target, name, attempt);
  const { emit } = joined;
  const copy = (piece: number, start: number, end: number) => copyRange(pieces[piece].file, start, end, emit, settings);
  try {
    if (format === 'arrow') {
      const { joinIpc, stagedIpc } = loadArrow();
      await joinIpc(
        pieces.map((piece) => stagedIpc(piece, settings)),
        undefined,
        'file',
        emit,
        settings,
      );
    } else if (format !== 'parquet') {
      if (head !== '' || pieces.length === 0) (await packing(emit, settings))(Buffer.from(head));
      for (const [piece, { file }] of pieces.entries()) copy(piece, 0, file.size);
    } else if (pieces.length > 0) {
      (await import('../parquet/join.ts')).joinParquet(
        pieces.map(({ footer }) => footer as Footer),
        emit,
        copy,
      );
    } else {
      const { parquetWriter } = await import('../parquet/write.ts');
      await (await parquetWriter({ emit, end() {}, onGuarded() {} }, settings)).finish();
    }
    joined.end(0, undefined);
    return joined.pieces[0];
  } finally {
    joined.discardOpen();
  }
}

function copyRange(file: FileEntry, start: number, end: number, emit: Emit, { s3 }: SinkSettings): void {
  const handle = fileSystemOf(file.path, s3).open(file);
  const buffer = Buffer.allocUnsafeSlow(Math.min(COPIED_BYTES, end - start));
  try {
    for (let at = start; at < end; at += buffer.length) {
      const bytes = buffer.subarray(0, end - at);
      emit(readRange(handle, file, at, bytes.length, bytes));
    }
  } finally {
    handle.close();
  }
}
