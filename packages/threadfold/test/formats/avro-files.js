import { deflateRawSync } from 'node:zlib';
import avro from 'avsc';

const MARKER = Buffer.from('0123456789abcdef');
const LONG = avro.types.LongType.__with({
  fromBuffer: (bytes) => bytes.readBigInt64LE(),
  toBuffer: (value) => Buffer.from(BigInt64Array.of(value).buffer),
  fromJSON: BigInt,
  toJSON: Number,
  isValid: (value) => typeof value === 'bigint',
  compare: (a, b) => Number(a - b),
});
export const recordOf = (fields, name = 'Row') => ({
  type: 'record',
  name,
  fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
});

/** A container file whose values are encoded by avsc. */
export function containerOf(schema, records, { perBlock = 100, codec = 'null', statedSchema = schema } = {}) {
  const [type, int] = [avro.Type.forSchema(schema, { registry: { long: LONG } }), avro.Type.forSchema('int')];
  const metadata = { 'avro.schema': JSON.stringify(statedSchema), 'avro.codec': codec };
  const parts = [
    Buffer.from('Obj\x01'),
    avro.Type.forSchema({ type: 'map', values: 'string' }).toBuffer(metadata),
    MARKER,
  ];
  for (let start = 0; start < records.length; start += perBlock) {
    const values = records.slice(start, start + perBlock).map((record) => type.toBuffer(record));
    const block = codec === 'deflate' ? deflateRawSync(Buffer.concat(values)) : Buffer.concat(values);
    parts.push(int.toBuffer(values.length), int.toBuffer(block.length), block, MARKER);
  }
  return Buffer.concat(parts);
}
