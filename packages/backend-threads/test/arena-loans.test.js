import { expect, test } from 'vitest';
import { Arena } from '../src/arena.ts';
import { ArenaLoans } from '../src/arena-loans.ts';

const MEGABYTE = 1 << 20;

test('loans take at most a quarter of the arena, and can be made again once they are released', () => {
  const loans = new ArenaLoans(new Arena(Arena.allocate(16 * MEGABYTE)));
  const [first, second, third] = [2, 2, 1].map((megabytes) => loans.lend(megabytes * MEGABYTE));
  expect(second.bytes.byteOffset).toBe(first.bytes.byteOffset + 2 * MEGABYTE);
  expect(third).toBeUndefined();
  first.release();
  expect(loans.lend(MEGABYTE).bytes).toHaveLength(MEGABYTE);
});
