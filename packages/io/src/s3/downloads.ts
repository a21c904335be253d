import { ThreadfoldError } from '@threadfold/codec';
import type { FileEntry, ReadableFile, S3Options } from '../storage/file-system.ts';
import { Bucket, keyOf } from './bucket.ts';

const FIRST_RANGE = 1 << 17;
const LARGEST_RANGE = 8 << 20;
/** An object of up to this size is fetched whole, before its turn. */
const SMALL_OBJECT = 1 << 20;
const MOST_AHEAD = { objects: 32, bytes: 8 << 20 };

interface Range {
  start: number;
  bytes: Uint8Array;
}

interface Download {
  start: number;
  wait(): Range;
  forget(): void;
}

/** The small objects that are on their way, by the listing's own entry. */
const fetchedAhead = new Map<FileEntry, Download>();

function download({ path, size, version }: FileEntry, start: number, end: number, options: S3Options): Download {
  // The version keeps two splits from reading two different objects.
  const request = { Key: keyOf(path), Range: `bytes=${start}-${end - 1}`, IfMatch: version };
  const { wait, forget } = new Bucket(path, 'read', options).begin('GetObject', request);
  return {
    start,
    forget,
    wait() {
      const { bytes, ContentRange } = wait();
      if (ContentRange === undefined && bytes.length === size) return { start: 0, bytes };
      const [, from, total = size] = /^bytes (\d+)-\d+\/(?:(\d+)|\*)$/.exec(ContentRange ?? '') ?? [];
      if (Number(from) === start && Number(total) === size && bytes.length > 0) return { start, bytes };
      throw new ThreadfoldError(
        'READ_FAILED',
        `Cannot read ${path}: asked for the bytes ${start} to ${end - 1} of ${size}, the server sent ${ContentRange ?? `${bytes.length} bytes`}. If it unpacks objects that have a Content-Encoding, store them without one.`,
      );
    },
  };
}

/** Fetches ranges that grow while reading is sequential: a look at a header stays cheap, and a scan takes few requests. */
export function openObject(file: FileEntry, options: S3Options): ReadableFile {
  let range: Range = { start: 0, bytes: new Uint8Array() };
  let next = fetchedAhead.get(file);
  fetchedAhead.delete(file);
  const fetch = (start: number, length: number) => download(file, start, Math.min(file.size, start + length), options);
  return {
    read(into, position) {
      if (position >= file.size) return 0;
      const end = range.start + range.bytes.length;
      if (position < range.start || position >= end) {
        const length = Math.max(
          FIRST_RANGE,
          into.length,
          position === end ? Math.min(range.bytes.length * 4, LARGEST_RANGE) : 0,
        );
        const coming = next?.start === position || end === 0 ? next : undefined;
        if (!coming) next?.forget();
        next = undefined;
        range = (coming ?? fetch(position, length)).wait();
        const after = range.start + range.bytes.length;
        if (position === end && length >= LARGEST_RANGE / 2 && after < file.size) next = fetch(after, LARGEST_RANGE);
      }
      const piece = range.bytes.subarray(position - range.start, position - range.start + into.length);
      into.set(piece);
      return piece.length;
    },
    close: () => next?.forget(),
  };
}

/** Gives the items one by one, while the small objects of the next few are being fetched. */
export function* fetchingAhead<Item extends { file: FileEntry }>(
  items: Item[],
  options: S3Options = {},
): Generator<Item> {
  const isSmall = ({ path, size }: FileEntry) => path.startsWith('s3://') && size > 0 && size <= SMALL_OBJECT;
  const drop = (file: FileEntry) => {
    fetchedAhead.get(file)?.forget();
    fetchedAhead.delete(file);
  };
  let [asked, bytes] = [0, 0];
  try {
    for (const [n, item] of items.entries()) {
      for (; asked < items.length && asked - n < MOST_AHEAD.objects && bytes < MOST_AHEAD.bytes; asked++) {
        const { file } = items[asked];
        if (!isSmall(file)) continue;
        bytes += file.size;
        if (!fetchedAhead.has(file)) fetchedAhead.set(file, download(file, 0, file.size, options));
      }
      yield item;
      if (isSmall(item.file)) bytes -= item.file.size;
    }
  } finally {
    for (const { file } of items.slice(0, asked)) drop(file);
  }
}
