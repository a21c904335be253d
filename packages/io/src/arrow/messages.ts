// Finds the messages of Arrow IPC data in either of its two forms:
//
//   stream:            schema, (dictionary | record batch)*, end marker
//   file (Feather 2):  "ARROW1", a stream, a footer that lists where each message is, its length, "ARROW1"
//
// A message is a length, its metadata, and a body of buffers. Only the metadata is read here.
import { ThreadfoldError } from '@threadfold/codec';
import { check } from '../storage/errors.ts';
import { type Block, type Message, parseFooter, parseMessage, type Schema } from './metadata.ts';

export interface IpcInput {
  /** Its name in errors. */
  path: string;
  size: number;
  /** Gives bytes that start at a multiple of 8 in their buffer, so that typed arrays can view them. */
  read(position: number, length: number): Buffer;
}

/** A message whose metadata is read when it is first needed. */
export interface PlacedMessage extends Block {
  isDictionary: boolean;
  message(): Message;
}

const MAGIC = 'ARROW1';
const TRAILER_BYTES = 4 + MAGIC.length;
/** Since Arrow 0.15, this comes before the length of a message's metadata. */
const CONTINUATION = -1;

export function readWithin(input: IpcInput, position: number, length: number): Buffer {
  check(position >= 0 && length >= 0 && position + length <= input.size, 'it ends too soon');
  return input.read(position, length);
}

/** Each record batch comes after the dictionaries that it needs. */
export function openIpc(input: IpcInput): { schema: Schema; messages: Iterable<PlacedMessage> } {
  const start = readWithin(input, 0, 8).toString('latin1');
  if (start.startsWith('FEA1')) throw unsupported(input, 'Feather version 1', 'version 2');
  const other = start.startsWith('PAR1')
    ? 'Parquet. Use parquetFile'
    : start.startsWith('Obj\x01') && 'Avro. Use avroFile';
  if (other) throw new ThreadfoldError('UNSUPPORTED_FORMAT', `${input.path} is ${other}.`);
  const opened = withKnownTypes(input, start.startsWith(MAGIC) ? openFile : openStream);
  if (opened.schema.endianness !== 0) throw unsupported(input, 'big-endian Arrow', 'little-endian');
  return opened;
}

/** Polars writes its Int128 as an integer of a width that Arrow does not have, and flechette refuses the whole schema. */
function withKnownTypes(input: IpcInput, open: (input: IpcInput) => ReturnType<typeof openIpc>) {
  try {
    return open(input);
  } catch (cause) {
    if (!/^128 must be one of/.test((cause as Error).message)) throw cause;
    const message = `${input.path} has a column of 128-bit integers, which is not standard Arrow. Cast it to a decimal before writing it.`;
    throw new ThreadfoldError('UNSUPPORTED_FORMAT', message, { cause });
  }
}

const unsupported = ({ path }: IpcInput, found: string, wanted: string) =>
  new ThreadfoldError(
    'UNSUPPORTED_FORMAT',
    `${path} is ${found}. Read it with pyarrow, and write it again as ${wanted}.`,
  );

function openFile(input: IpcInput) {
  const trailer = readWithin(input, input.size - TRAILER_BYTES, TRAILER_BYTES);
  check(trailer.toString('latin1', 4) === MAGIC, 'it has no footer');
  const length = trailer.readInt32LE();
  const { schema, dictionaries, records } = parseFooter(readWithin(input, input.size - TRAILER_BYTES - length, length));
  const messages = [...dictionaries, ...records].map((block, n): PlacedMessage => {
    check(block.offset >= 8 && block.offset < input.size, 'its footer points past its own end');
    const message = () => {
      const bytes = readWithin(input, block.offset, block.metadataLength);
      return parseMessage(bytes.subarray(prefixLengthOf(bytes)));
    };
    return { ...block, isDictionary: n < dictionaries.length, message };
  });
  return { schema, messages };
}

const prefixLengthOf = (bytes: Buffer) => (bytes.readInt32LE() === CONTINUATION ? 8 : 4);

function openStream(input: IpcInput) {
  const messages = messagesOfStream(input);
  const first = messages.next().value?.message();
  check(first?.type === 'schema', 'it does not start with a schema');
  return { schema: first.schema, messages };
}

function* messagesOfStream(input: IpcInput): Generator<PlacedMessage, undefined> {
  // The end marker is optional.
  for (let offset = 0; offset < input.size; ) {
    const prefix = readWithin(input, offset, Math.min(8, Math.max(4, input.size - offset)));
    const prefixLength = prefixLengthOf(prefix);
    const length = prefix.readInt32LE(prefixLength - 4);
    if (length === 0) {
      // Streams that were joined end to end would otherwise lose all but the first.
      check(offset + prefixLength === input.size, 'other bytes follow the end of its stream');
      return;
    }
    const message = parseMessage(readWithin(input, offset + prefixLength, length));
    const [metadataLength, { bodyLength }] = [prefixLength + length, message];
    check(offset + metadataLength + bodyLength <= input.size, 'it ends too soon');
    yield { offset, metadataLength, bodyLength, isDictionary: message.type === 'dictionary', message: () => message };
    offset += metadataLength + bodyLength;
  }
}
