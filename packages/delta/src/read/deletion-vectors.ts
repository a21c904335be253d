// A deletion vector marks rows of a data file as deleted, which spares rewriting the file. It is a Roaring bitmap of row
// numbers, and is kept in the log itself or in a file: a length, the bitmap, and a checksum.
import { crc32 } from 'node:zlib';
import { ThreadfoldError } from '@threadfold/codec';
import { below, corruptFile, fileSystemOf, readRange, type S3Options } from '@threadfold/io';
import { type DeletionVector, pathOf } from '../protocol/actions.ts';
import { decodeRoaring } from './roaring.ts';

const Z85 = '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#';
const UUID_CHARACTERS = 20;
/** The protocol specifies the portable form. Its own example, and early writers, use the other. */
const [PORTABLE_MAGIC, NATIVE_MAGIC] = [1_681_511_377, 1_681_511_376];

/** The ascending numbers of the deleted rows. */
export function deletedRowsIn(vector: DeletionVector, tablePath: string, s3: S3Options | undefined): Uint32Array {
  const isInline = vector.storageType === 'i';
  const path = isInline ? tablePath : vectorPathOf(vector, tablePath);
  try {
    return rowsIn(isInline ? decodeZ85(vector.pathOrInlineDv) : readStored(path, vector, s3), vector.cardinality);
  } catch (cause) {
    if (cause instanceof ThreadfoldError) throw cause;
    throw corruptFile(path, `has a damaged deletion vector (${(cause as Error).message})`, cause);
  }
}

function vectorPathOf({ storageType, pathOrInlineDv: name }: DeletionVector, tablePath: string): string {
  if (storageType === 'p') return pathOf(name, tablePath);
  if (storageType !== 'u') throw corruptFile(tablePath, `has a deletion vector of the unknown kind ${storageType}`);
  const [prefix, hex] = [name.slice(0, -UUID_CHARACTERS), decodeZ85(name.slice(-UUID_CHARACTERS)).toString('hex')];
  const uuid = hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
  return below(tablePath, `${prefix && `${prefix}/`}deletion_vector_${uuid}.bin`);
}

function readStored(path: string, { offset, sizeInBytes }: DeletionVector, s3: S3Options | undefined): Buffer {
  const fileSystem = fileSystemOf(path, s3);
  const [file, start] = [fileSystem.objects.stat(path), offset ?? 1];
  if (!file) throw new ThreadfoldError('FILE_NOT_FOUND', `The deletion vector ${path} is missing.`);
  if (start + sizeInBytes + 8 > file.size) throw new Error('the file is cut short');
  const handle = fileSystem.open(file);
  try {
    const stored = readRange(handle, file, start, sizeInBytes + 8);
    const bitmap = stored.subarray(4, -4);
    if (stored.readUInt32BE(0) !== sizeInBytes || stored.readUInt32BE(4 + sizeInBytes) !== crc32(bitmap))
      throw new Error('it fails its checksum');
    return bitmap;
  } finally {
    handle.close();
  }
}

/** A vector has a bitmap for each 2^32 rows. No file is that long, so any but the first must be absent. */
function rowsIn(bytes: Buffer, cardinality: number): Uint32Array {
  const isPortable = bytes.readUInt32LE(0) === PORTABLE_MAGIC;
  if (!isPortable && bytes.readUInt32BE(0) !== NATIVE_MAGIC) throw new Error('its format is unknown');
  const bitmaps = isPortable ? bytes.readUInt32LE(4) : bytes.readUInt32BE(4);
  if (bitmaps > 1 || (isPortable && bitmaps === 1 && bytes.readUInt32LE(12) !== 0))
    throw new Error('it has rows beyond 2^32');
  const rows = new Uint32Array(cardinality);
  let count = 0;
  if (bitmaps === 1)
    decodeRoaring(bytes, isPortable ? 16 : 12, (row) => {
      rows[count++] = row;
    });
  if (count !== cardinality) throw new Error(`it has ${count} rows, and the log says ${cardinality}`);
  return rows;
}

/** ZeroMQ's base 85: five characters for each four bytes. */
function decodeZ85(text: string): Buffer {
  const bytes = Buffer.alloc(Math.floor(text.length / 5) * 4);
  for (let at = 0; at < bytes.length; at += 4) {
    const group = text.slice((at / 4) * 5, (at / 4) * 5 + 5);
    bytes.writeUInt32BE([...group].reduce((word, character) => word * 85 + Z85.indexOf(character), 0) >>> 0, at);
  }
  return bytes;
}
