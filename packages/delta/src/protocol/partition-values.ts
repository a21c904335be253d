// The log holds a file's partition values as text. An empty text is null, whatever the type.
import { show, ThreadfoldError } from '@threadfold/codec';
import { corruptFile, decimalText, losesDigits, type Settings, unscaledOf } from '@threadfold/io';
import type { AddFile, RemoveFile } from './actions.ts';
import { type DataType, decimalOf, physicalNameOf } from './schema.ts';
import type { TableDefinition } from './table.ts';

type ValueOptions = Pick<Settings, 'int64' | 'decimals' | 'isLossless'> & { timeZone?: string };

/** Gives each partition column's value as the Parquet reader would, and those of one text only once. */
export function partitionReader(table: TableDefinition, options: ValueOptions) {
  const columns = table.fields
    .filter(({ name }) => table.partitionColumns.includes(name))
    .map((field) => ({ ...field, stored: physicalNameOf(field, table.mapping), known: new Map<string, unknown>() }));
  return ({ partitionValues }: Pick<AddFile | RemoveFile, 'partitionValues'>): Map<string, unknown> => {
    const values = new Map<string, unknown>();
    for (const { name, type, stored, known } of columns) {
      const text = textOf(partitionValues ?? {}, stored);
      if (text && !known.has(text))
        known.set(text, parsed(text, type, options, `${table.path}, column ${JSON.stringify(name)}`));
      values.set(name, text ? known.get(text) : null);
    }
    return values;
  };
}

function textOf(values: AddFile['partitionValues'], column: string): string | null | undefined {
  if (Object.hasOwn(values, column)) return values[column];
  return Object.entries(values).find(([name]) => name.toLowerCase() === column.toLowerCase())?.[1];
}

/** Makes the function that gives equal text for the files of one partition, however their writers spelt its values. */
export function partitionIdentifier(
  table: TableDefinition,
  isLossless = true,
): (file: Pick<AddFile | RemoveFile, 'partitionValues'>) => string {
  const valuesOf = partitionReader(table, { decimals: 'string', isLossless });
  const spelt = (value: unknown) => (value === null ? null : String(value instanceof Date ? value.getTime() : value));
  return (file) => JSON.stringify([...valuesOf(file).values()].map(spelt));
}

const TIMESTAMP = /^([+-]?\d{4,6}-\d\d-\d\d)(?:[T ](\d\d:\d\d:\d\d)(?:\.(\d+))?(Z|[+-]\d\d:\d\d)?)?$/;
const FLOATS = new Map([
  ['nan', NaN],
  ['inf', Infinity],
  ['-inf', -Infinity],
]);

/** A time with no zone is in `timeZone`, or else UTC. The log does not say in which zone its writer was. */
export function microsecondsIn(text: string, timeZone?: string): bigint | undefined {
  const [, day, clock = '00:00:00', fraction = '', zone] = TIMESTAMP.exec(text) ?? [];
  const spelt = day ? Date.parse(`${day}T${clock}${zone ?? 'Z'}`) : NaN;
  if (Number.isNaN(spelt)) return undefined;
  // The first guess may fall on the other side of a change to summer time, so the offset is looked up twice.
  const time = timeZone && !zone ? spelt - offsetAt(spelt - offsetAt(spelt, timeZone), timeZone) : spelt;
  return BigInt(time) * 1000n + BigInt(fraction.padEnd(6, '0').slice(0, 6));
}

function offsetAt(time: number, timeZone: string): number {
  const text = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' }).format(time);
  const [, sign, hours = 0, minutes = 0, seconds = 0] = /GMT([+-])(\d\d):(\d\d)(?::(\d\d))?$/.exec(text) ?? [];
  return (sign === '-' ? -1000 : 1000) * (3600 * Number(hours) + 60 * Number(minutes) + Number(seconds));
}

function parsed(text: string, type: DataType, options: ValueOptions, place: string): unknown {
  const value = valueOfText(text, type, options);
  if (value === undefined)
    throw corruptFile(place, `has the partition value ${show(text)}, which is not of the type ${show(type)}`);
  const mayRound = type !== 'long' && (!decimalOf(type) || options.decimals === 'number');
  if (typeof value !== 'number' || mayRound || !losesDigits(text)) return value;
  const fix = type === 'long' ? 'leave out the option int64' : "pass { decimals: 'string' }";
  throw new ThreadfoldError('AMBIGUOUS_DATA', `${place}: ${text} is too large for a number to hold exactly; ${fix}.`);
}

function valueOfText(text: string, type: DataType, { int64, decimals, isLossless, timeZone }: ValueOptions): unknown {
  const decimal = decimalOf(type);
  if (decimal) {
    const unscaled = unscaledOf(text, `decimal(${decimal.precision},${decimal.scale})`);
    if (unscaled === undefined || decimals === 'bigint') return unscaled;
    return decimals === 'string' ? decimalText(unscaled, decimal.scale) : Number(text);
  }
  switch (type) {
    case 'string':
      return text;
    case 'binary':
      return new Uint8Array(Buffer.from(text));
    case 'boolean':
      return /^(true|false)$/i.test(text) ? text.length === 4 : undefined;
    case 'long':
    case 'integer':
    case 'short':
    case 'byte':
      if (!/^[+-]?\d+$/.test(text)) return undefined;
      return type === 'long' && int64 !== 'number' ? BigInt(text) : Number(text);
    case 'float':
    case 'double': {
      const number = FLOATS.get(text.toLowerCase()) ?? (Number.isNaN(Number(text)) ? undefined : Number(text));
      return type === 'float' && number !== undefined ? Math.fround(number) : number;
    }
    case 'date':
    case 'timestamp':
    case 'timestamp_ntz': {
      const micros = microsecondsIn(text, type === 'timestamp' ? timeZone : undefined);
      if (micros === undefined || (isLossless && type !== 'date')) return micros;
      return new Date(Number(micros / 1000n - (micros % 1000n < 0n ? 1n : 0n)));
    }
  }
}
