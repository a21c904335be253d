/** A column of each type that a save can declare, with a value that JavaScript and Python both hold exactly. */
const COLUMNS = {
  id: ['int32', 1],
  'a text': ['string', 'a=b/%2F: é'],
  tiny: ['int8', -5],
  long: ['bigint', 2n ** 62n],
  float: ['float32', 0.5],
  double: ['number', 1e-7],
  price: ['decimal(12,2)', '12.50'],
  flag: ['boolean', false],
  day: ['day', new Date('1969-12-31')],
  time: ['date', new Date('2024-02-29T23:59:59.999Z')],
  wide: ['decimal(38,10)', '-1234567890123456789012345678.0123456789'],
  bytes: ['bytes', new Uint8Array([0, 255])],
  list: ['list<struct<a: day, b: list<int16>>>', [{ a: new Date(0), b: [1, null] }, null]],
  struct: ['struct<n: int32, s: string>', { n: 7, s: null }],
};

const mapped = (pick) => Object.fromEntries(Object.entries(COLUMNS).map(([name, column]) => [name, pick(column)]));

export const TYPES = mapped(([type]) => type);
export const FULL = mapped(([, value]) => value);
export const EMPTY = { ...mapped(() => null), id: 2 };
/** Those that can be partition columns. */
export const PLAIN = Object.keys(COLUMNS).slice(1, 10);
