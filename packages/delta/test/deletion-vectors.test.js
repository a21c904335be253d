import { crc32 } from 'node:zlib';
import { expect, test } from 'vitest';
import { folderOf } from '../../io/test/support.ts';
import { deletedRowsIn } from '../src/read/deletion-vectors.ts';

const shorts = (...values) => Buffer.from(Uint16Array.from(values).buffer);
const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);
const bigEndian = (value) => words(value).reverse();

/** Four containers: an array, a bitmap of the even numbers, two runs, and another array. */
const BITMAP = Buffer.concat([
  words(1_681_511_377, 1, 0, 0),
  shorts(12_347, 3),
  Buffer.of(0b0100),
  shorts(0, 1, 1, 32_767, 2, 3, 40_000, 0),
  words(0, 0, 0, 0),
  shorts(5, 65_535),
  Buffer.alloc(8192, 0x55),
  shorts(2, 0, 2, 10, 0),
  shorts(7),
]);
const ROWS = [
  5,
  65_535,
  ...Array.from({ length: 32_768 }, (_, n) => 65_536 + 2 * n),
  131_072,
  131_073,
  131_074,
  131_082,
  40_000 * 65_536 + 7,
];

/** The name and its encoding are the example in the protocol. */
function read({ checksum = crc32(BITMAP), ...more } = {}) {
  const content = Buffer.concat([Buffer.of(1), bigEndian(BITMAP.length), BITMAP, bigEndian(checksum)]);
  const table = folderOf({ 'ab/deletion_vector_d2c639aa-8816-431a-aaf6-d3fe2512ff61.bin': content });
  const vector = {
    storageType: 'u',
    pathOrInlineDv: 'ab^-aqEH.-t@S}K{vb[*k^',
    offset: 1,
    sizeInBytes: BITMAP.length,
    cardinality: ROWS.length,
  };
  return deletedRowsIn({ ...vector, ...more }, table);
}

test('every kind of container is decoded', () => expect([...read()]).toEqual(ROWS));

test.each([
  [{ checksum: 1 }, 'fails its checksum'],
  [{ cardinality: 3 }, 'the log says 3'],
  [{ offset: 2 }, 'cut short'],
  [{ pathOrInlineDv: '^-aqEH.-t@S}K{vb[*k^' }, 'is missing'],
])('a vector with %j is an error', (damage, message) => expect(() => read(damage)).toThrow(message));
