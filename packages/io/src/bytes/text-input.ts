import { ThreadfoldError } from '@threadfold/codec';
import type { Settings, Split } from '../source/types.ts';
import { corruptFile } from '../storage/errors.ts';
import type { FileEntry } from '../storage/file-system.ts';
import { fileSystemOf } from '../storage/locate.ts';
import { fileStream, gunzipped, transcodedToUtf8 } from './byte-stream.ts';
import { type Charset, hasUtf8Mark, markedEncoding } from './encoding.ts';
import { CHUNK_SIZE, Window } from './window.ts';

/** A text file's content as ASCII-compatible bytes, whatever its compression and encoding. */
export interface TextInput {
  window: Window;
  charset: Charset;
  /** Whether positions in the window are positions in the file, so that reading can start anywhere. */
  seekable: boolean;
  close(): void;
}

const SNIFF_SIZE = 256;
const FOREIGN_FORMATS: [magic: RegExp, advice: string][] = [
  [/^504b0304/, 'a zip archive or an Excel workbook. Unpack it, or save it as CSV'],
  [/^d0cf11e0a1b1/, 'an old Office file. Save it as CSV'],
  [/^5041523115/, 'a Parquet file. Read it with parquetFile'],
  [/^8954464f/, 'an object file. Read it with objectFile'],
  [/^(28b52ffd|fd377a585a00|425a683.314159|04224d18)/, 'compressed, but not with gzip. Unpack it first'],
  [/^(fffe0000|0000feff)/, 'UTF-32. Save it as UTF-8'],
];

/** Opens a file at its start, after any byte-order mark. */
export function openText(file: FileEntry, settings: Settings): TextInput {
  const handle = fileSystemOf(file.path, settings.s3).open(file);
  let closeGzip: (() => void) | undefined;
  const close = () => {
    closeGzip?.();
    handle.close();
  };
  try {
    const raw = new Window(fileStream(handle, file, 0), 0, Math.min(file.size + 1, CHUNK_SIZE));
    let window = raw;
    if (isGzip(window.peek(2), file, settings)) {
      const gzip = gunzipped(window.asStream(), file.path);
      closeGzip = gzip.close;
      window = new Window(gzip.stream);
    }
    const head = window.peek(SNIFF_SIZE);
    refuseForeignFormat(head, file);
    const marked = markedEncoding(head);
    // 'utf-16' names both byte orders.
    const isUtf16 = settings.encoding?.startsWith('utf-16') && marked?.startsWith('utf-16');
    const encoding = (isUtf16 ? marked : settings.encoding) ?? (marked === 'utf-8' ? undefined : marked) ?? 'detect';
    const isCharset = encoding === 'utf-8' || encoding === 'windows-1252' || encoding === 'detect';
    if (!isCharset) window = new Window(transcodedToUtf8(window.asStream(), encoding, file.path));
    if (hasUtf8Mark(window.peek(3))) window.from += 3;
    return { window, charset: isCharset ? encoding : 'utf-8', seekable: window === raw, close };
  } catch (error) {
    close();
    throw error;
  }
}

/** Opens a split's file at `position`, or at its start if the split is the whole file. */
export function openSplit({ file, cut }: Split, position: number, settings: Settings): TextInput {
  if (!cut) return openText(file, settings);
  const handle = fileSystemOf(file.path, settings.s3).open(file);
  const window = new Window(fileStream(handle, file, position), position);
  return { window, charset: cut.charset, seekable: true, close: () => handle.close() };
}

function isGzip(head: Buffer, file: FileEntry, { compression }: Settings): boolean {
  if (compression === 'none') return false;
  if (head[0] === 0x1f && head[1] === 0x8b) return true;
  if (compression === 'gzip' || (head.length < 2 && /\.gz$/i.test(file.path))) {
    throw corruptFile(file.path, 'is truncated, or is not gzip');
  }
  return false;
}

function refuseForeignFormat(head: Buffer, file: FileEntry): void {
  const magic = head.toString('hex', 0, 8);
  const found = FOREIGN_FORMATS.find(([pattern]) => pattern.test(magic));
  if (found) throw new ThreadfoldError('UNSUPPORTED_FORMAT', `${file.path} is ${found[1]}.`);
}
