// Reads Arrow IPC, from a file or from bytes, as batches of the columns that a job needs.
import { type Batch, batchOf, structOf } from '@threadfold/codec';
import { Type } from '@uwdata/flechette/src/constants.js';
import type { ReadEnvironment, Settings, Split } from '../source/types.ts';
import { check, damageIn } from '../storage/errors.ts';
import type { FileEntry } from '../storage/file-system.ts';
import { fileSystemOf, readRange } from '../storage/locate.ts';
import { isDemanded, repeating } from '../table/folder-values.ts';
import type { FileSummary } from '../table/kinds.ts';
import { recordFieldsOf } from '../table/record-fields.ts';
import { ValueRules } from '../table/value-rules.ts';
import { arraysOf, childrenOf, extensionOf } from './arrays.ts';
import { ColumnConverter } from './columns.ts';
import { SAFE_DIGITS } from './flat-columns.ts';
import { kindsOf, namesOf } from './kinds.ts';
import { type IpcInput, openIpc } from './messages.ts';
import type { Field } from './metadata.ts';

type Environment = Pick<ReadEnvironment, 'demand' | 'warn'>;

const BATCH_ROWS = 8192;
/** A batch has fewer rows if they would be larger than this, since each may become objects on the heap. */
const BATCH_BYTES = 4 << 20;

export function openInput(file: FileEntry, { s3 }: Pick<Settings, 's3'>): IpcInput & { close(): void } {
  const handle = fileSystemOf(file.path, s3).open(file);
  return {
    ...file,
    read: (position, length) => readRange(handle, file, position, length),
    close: () => handle.close(),
  };
}

export function bytesInput(bytes: Uint8Array, path: string): IpcInput {
  const read = (position: number, length: number) => {
    const start = bytes.byteOffset + position;
    if (start % 8 === 0) return Buffer.from(bytes.buffer, start, length);
    return Buffer.from(new Uint8Array(bytes.subarray(position, position + length)).buffer);
  };
  return { path, size: bytes.length, read };
}

/** Reads the record batches that start in the split. */
export function* readSplit(split: Split, settings: Settings, env: Environment): Generator<Batch> {
  const input = openInput(split.file, settings);
  try {
    yield* readIpc(input, split, settings, env);
  } finally {
    input.close();
  }
}

export function* readIpc(
  input: IpcInput,
  { file, start, end }: Split,
  settings: Settings,
  env: Environment,
): Generator<Batch> {
  try {
    const { schema, messages } = openIpc(input);
    const { fields, version } = schema;
    const parts = recordFieldsOf(new Map(namesOf(fields).map((name, n) => [name, n])), file, settings).map((part) => ({
      ...part,
      kind: settings.table?.get(part.name),
      rules: new ValueRules(file.path, part.name, settings, env),
      constant: repeating(part.value),
      isWanted: isDemanded(part.name, env.demand),
    }));
    const names = parts.filter(({ isWanted }) => isWanted).map(({ name }) => name);
    // Whether a job fails must not depend on which columns the optimizer has left out.
    const converted = parts.filter(
      ({ stored, isWanted, rules, kind }) =>
        isWanted || (stored !== undefined && mayFail(fields[stored], rules.givesNumbers(kind))),
    );
    const converter = new ColumnConverter();
    const dictionaryFields = dictionaryFieldsIn(fields);
    for (const placed of messages) {
      if (!placed.isDictionary && placed.offset >= end) break;
      if (!placed.isDictionary && placed.offset < start) continue;
      const message = placed.message();
      check(
        message.type !== 'schema' && (message.type === 'dictionary') === placed.isDictionary,
        'a message is out of place',
      );
      if (message.type === 'dictionary') {
        const field = dictionaryFields.get(message.id);
        check(field, 'a dictionary belongs to no field');
        converter.addDictionary(
          message.id,
          arraysOf(input, placed, message.layout, [field], version)[0],
          message.isDelta,
        );
        continue;
      }
      const [arrays, { length }] = [arraysOf(input, placed, message.layout, fields, version), message.layout];
      const step = Math.min(BATCH_ROWS, Math.ceil((BATCH_BYTES * length) / Math.max(1, placed.bodyLength)));
      for (let from = 0; from < length; from += step) {
        const to = Math.min(length, from + step);
        const columns = converted.map(({ stored, kind, rules, constant }) =>
          stored === undefined
            ? constant(to - from)
            : converter.columnOf({ array: arrays[stored], start: from, end: to, nulls: undefined, kind, rules }),
        );
        yield batchOf(
          structOf(
            names,
            columns.filter((_, n) => converted[n].isWanted),
          ),
          to - from,
        );
      }
    }
  } catch (cause) {
    throw damageIn(input.path, 'Arrow IPC', cause);
  }
}

/** Whether a well-formed value of the field may have no exact form in JavaScript. */
function mayFail(field: Field, givesNumbers: boolean): boolean {
  const type = field.type.typeId === Type.Dictionary ? field.type.dictionary : field.type;
  if (type.typeId === Type.Decimal) return type.precision - type.scale > SAFE_DIGITS;
  if (type.typeId === Type.Int || type.typeId === Type.Time) return givesNumbers && type.bitWidth === 64;
  if (type.typeId === Type.Duration) return givesNumbers;
  return extensionOf(field) === 'arrow.json' || childrenOf(type).some((child) => mayFail(child, givesNumbers));
}

/** By dictionary id: a field with the type of its values. */
function dictionaryFieldsIn(fields: Field[], found = new Map<number, Field>()): Map<number, Field> {
  for (const field of fields) {
    const { type } = field;
    if (type.typeId === Type.Dictionary) found.set(type.id, { ...field, type: type.dictionary });
    dictionaryFieldsIn(childrenOf(type.typeId === Type.Dictionary ? type.dictionary : type), found);
  }
  return found;
}

export function summaryOf(file: FileEntry, settings: Settings): FileSummary {
  const input = openInput(file, settings);
  try {
    const { schema, messages } = openIpc(input);
    const columns = kindsOf(schema.fields);
    for (const { isDictionary, message, metadataLength, bodyLength } of messages) {
      const first = isDictionary ? undefined : message();
      if (first?.type === 'records')
        return { columns, rows: (first.layout.length * file.size) / (metadataLength + bodyLength) };
    }
    return { columns, rows: 0 };
  } catch (cause) {
    throw damageIn(file.path, 'Arrow IPC', cause);
  } finally {
    input.close();
  }
}

/** The number of rows, from the metadata alone. */
export function rowCountOf(input: IpcInput): number {
  try {
    const messages = Array.from(openIpc(input).messages, ({ message }) => message());
    return messages.reduce((rows, message) => rows + (message.type === 'records' ? message.layout.length : 0), 0);
  } catch (cause) {
    throw damageIn(input.path, 'Arrow IPC', cause);
  }
}
