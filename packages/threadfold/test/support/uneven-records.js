/** Partitions whose first records do not show the whole table, and the rows that the saved folder must hold. */
export const UNEVEN = {
  reordered: [
    [[{ a: 'x', b: 'y' }], [{ b: 'q', a: 'p' }]],
    [
      { a: 'x', b: 'y' },
      { a: 'p', b: 'q' },
    ],
  ],
  'null-first': [
    [[{ k: 'a', v: null }], [{ k: 'b', v: 1.5 }]],
    [
      { k: 'a', v: null },
      { k: 'b', v: 1.5 },
    ],
  ],
  late: [
    [[{ k: 'a' }], [], [{ k: 'b' }, { k: 'c', more: 'x,\n"y"' }]],
    [
      { k: 'a', more: null },
      { k: 'b', more: null },
      { k: 'c', more: 'x,\n"y"' },
    ],
  ],
  sparse: [
    [[{ k: 'a', p: 0.5 }], [{ q: true, k: 'b' }]],
    [
      { k: 'a', p: 0.5, q: null },
      { k: 'b', p: null, q: true },
    ],
  ],
};

export const UNEVEN_NESTED = [
  [
    [{ k: 'a', at: {}, tags: [] }],
    [{ k: 'b', at: { x: null }, tags: [{ n: 1.5 }] }],
    [{ k: 'c', at: { y: 'z', x: 2.5 }, tags: [{ m: 'v' }] }],
  ],
  [
    { k: 'a', at: { x: null, y: null }, tags: [] },
    { k: 'b', at: { x: null, y: null }, tags: [{ n: 1.5, m: null }] },
    { k: 'c', at: { x: 2.5, y: 'z' }, tags: [{ n: null, m: 'v' }] },
  ],
];

/** Values that must neither lead out of the output folder nor come back changed. */
export const FOLDER_VALUES = ['..', '../up', '/a\\b', 'a=b%20', '_x', 'é 語 ', 'a+b:c', null];
