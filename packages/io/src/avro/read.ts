// Reads Avro container files as batches. Records are stored row by row, so a field that a job leaves out is only skipped.
import { type Batch, batchOf, type Column, Lru, structOf } from '@threadfold/codec';
import { invalidArgument } from '../check-options.ts';
import type { ReadEnvironment, Settings, Split } from '../source/types.ts';
import { check, damageIn } from '../storage/errors.ts';
import type { FileEntry } from '../storage/file-system.ts';
import { fileSystemOf } from '../storage/locate.ts';
import { isDemanded, repeating } from '../table/folder-values.ts';
import { type FileSummary, partsOfKind } from '../table/kinds.ts';
import { recordFieldsOf } from '../table/record-fields.ts';
import { ValueRules } from '../table/value-rules.ts';
import { BATCH_ROWS, columnDecoderOf, skipperOf } from './columns.ts';
import { blocksIn, decompressed, readHeader } from './container.ts';
import { Cursor } from './cursor.ts';
import { type AvroType, kindOf, parseSchema } from './schema.ts';
import { decoderOf } from './values.ts';

type Environment = Pick<ReadEnvironment, 'demand' | 'warn'>;

interface RecordDecoder {
  /** One for each stored field, in order. */
  steps: ((cursor: Cursor, row: number) => void)[];
  finish(length: number): Column;
}

const BATCH_BYTES = 4 << 20;

/** The files of a folder mostly have one schema, which takes longer to parse than a small file takes to read. */
const schemas = new Lru<string, AvroType>(8);
const typeIn = (schema: string) => schemas.get(schema) ?? schemas.set(schema, parseSchema(schema));

export async function* readSplit(
  { file, start, end }: Split,
  settings: Settings,
  env: Environment,
): AsyncGenerator<Batch> {
  const handle = fileSystemOf(file.path, settings.s3).open(file);
  try {
    const header = readHeader(handle, file);
    const { steps, finish } = recordDecoderOf(typeIn(header.schema), file, settings, env);
    let [rows, bytes] = [0, 0];
    for (const block of blocksIn(handle, file, header, start, end)) {
      const cursor = new Cursor(await decompressed(block.bytes, header.codec, file.path));
      for (let left = block.records; left > 0; ) {
        const [count, before] = [Math.min(left, BATCH_ROWS - rows), cursor.position];
        const read = readRows(steps, cursor, rows, count, before + BATCH_BYTES - bytes);
        [left, rows, bytes] = [left - read, rows + read, bytes + cursor.position - before];
        if (rows < BATCH_ROWS && bytes < BATCH_BYTES) continue;
        yield batchOf(finish(rows), rows);
        [rows, bytes] = [0, 0];
      }
      check(cursor.position === cursor.bytes.length, 'a block is longer than its records');
    }
    if (rows > 0) yield batchOf(finish(rows), rows);
  } catch (cause) {
    throw damageIn(file.path, 'Avro', cause);
  } finally {
    handle.close();
  }
}

/** Stops early once the cursor has reached `limit`. Gives the number of rows read. */
function readRows(steps: RecordDecoder['steps'], cursor: Cursor, first: number, count: number, limit: number): number {
  let row = first;
  for (; row < first + count && cursor.position < limit; row++)
    for (let n = 0; n < steps.length; n++) steps[n](cursor, row);
  return row - first;
}

function recordDecoderOf(type: AvroType, file: FileEntry, settings: Settings, env: Environment): RecordDecoder {
  const rulesOf = (name: string) => new ValueRules(file.path, name, settings, env);
  if (type.is !== 'record') {
    if (settings.chosenColumns || settings.fileColumn)
      throw invalidArgument(
        `${file.path} holds values that are not records, so the options columns and fileColumn do not apply to it.`,
      );
    const { read, finish } = columnDecoderOf(type, undefined, rulesOf('value'));
    return { steps: [read], finish };
  }
  const chosen = recordFieldsOf(type.fields, file, settings);
  const wanted = chosen.filter(({ name }) => isDemanded(name, env.demand));
  const finishers = new Map(wanted.map(({ name, value }) => [name, repeating(value)]));
  const steps = [...type.fields].map(([name, field]) => {
    const isChosen = chosen.some((each) => each.name === name && each.stored);
    // A value in a column that the option `columns` leaves out must not be an error, so it is read in its exact form.
    const rules = isChosen
      ? rulesOf(name)
      : new ValueRules(file.path, name, { ...settings, int64: 'bigint', decimals: 'bigint' }, env);
    const [kind, isWanted] = [isChosen ? settings.table?.get(name) : undefined, isChosen && finishers.has(name)];
    if (!isWanted) return skipperOf(field, rules.givesNumbers(kind)) ?? decoderOf(field, kind, rules);
    const { read, finish } = columnDecoderOf(field, kind, rules);
    finishers.set(name, finish);
    return read;
  });
  const names = [...finishers.keys()];
  return {
    steps,
    finish: (length) =>
      structOf(
        names,
        [...finishers.values()].map((finish) => finish(length)),
      ),
  };
}

export function summaryOf(file: FileEntry, settings: Settings): FileSummary {
  const handle = fileSystemOf(file.path, settings.s3).open(file);
  try {
    const header = readHeader(handle, file);
    const type = typeIn(header.schema);
    const [first] = blocksIn(handle, file, header, 0, file.size);
    const rows = first ? (first.records * (file.size - header.end)) / (first.bytes.length + header.marker.length) : 0;
    return { columns: type.is === 'record' ? partsOfKind(kindOf(type)).fields : undefined, rows };
  } catch (cause) {
    throw damageIn(file.path, 'Avro', cause);
  } finally {
    handle.close();
  }
}
