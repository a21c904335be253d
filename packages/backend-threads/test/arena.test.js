import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Arena, PAGE_BYTES } from '../src/arena.ts';

const PAGES = 40;

test('no page has two owners, and all come back when their owners let go', () => {
  const step = fc.record({ least: fc.integer({ min: 1, max: 9 }), release: fc.option(fc.nat()) });
  const property = fc.property(fc.array(step, { size: 'medium' }), (steps) => {
    const arena = new Arena(Arena.allocate(PAGES * PAGE_BYTES));
    const held = [];
    for (const [n, { least, release }] of steps.entries()) {
      if (release !== null && n % 2 === 0 && held.length > 0) arena.free(held.splice(release % held.length, 1)[0].run);
      const run = arena.claim(n + 1, least, least + 2);
      if (!run) continue;
      expect(run[1]).toBeGreaterThanOrEqual(least);
      held.push({ owner: n + 1, run });
      const pages = held.flatMap(({ run: [first, count] }) => Array.from({ length: count }, (_, i) => first + i));
      expect(new Set(pages).size).toBe(pages.length);
    }
    for (const { owner } of held) arena.freeAllOf(owner);
    expect(arena.claim(1, PAGES, PAGES + 1)).toEqual([0, PAGES]);
  });
  fc.assert(property);
});
