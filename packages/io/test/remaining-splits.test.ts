import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RemainingSplits } from '../src/source/remaining-splits.ts';

const bytesOf = (splits) =>
  splits.flatMap(({ path, start, end }) => Array.from({ length: end - start }, (_, n) => `${path} ${start + n}`));

test('the rest of a partition is cut into pieces that hold each unread byte once, in order', () => {
  const ranges = fc.array(fc.tuple(fc.nat(9), fc.nat(30)), { minLength: 1, maxLength: 5 });
  fc.assert(
    fc.property(ranges, fc.nat(), fc.nat(), fc.integer({ min: 1, max: 9 }), (drawn, which, offset, count) => {
      const splits = drawn.map(([start, length], n) => ({ path: `file-${n}`, start, end: start + length }));
      const present = which % splits.length;
      const position = splits[present].start + (offset % (drawn[present][1] + 1));
      const unread = [{ ...splits[present], start: position }, ...splits.slice(present + 1)];
      fc.pre(bytesOf(unread).length > 0);

      const remaining = new RemainingSplits(splits);
      for (let n = 0; n < present; n++) remaining.advance();
      const { bytes, cut } = remaining.from(position);
      const pieces = cut(count).map((piece) => piece.splits);

      expect(bytes).toBe(bytesOf(unread).length);
      expect(bytesOf(pieces.flat())).toEqual(bytesOf(unread));
      expect(Math.max(...pieces.map((piece) => bytesOf(piece).length))).toBe(Math.ceil(bytes / count));
      // An empty file has no bytes, but its reader still has to report it.
      expect(new Set(pieces.flat().map(({ path }) => path))).toEqual(new Set(unread.map(({ path }) => path)));
    }),
  );
});
