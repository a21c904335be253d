import { crc32 } from 'node:zlib';
import { batchOf, recordsOf, show, ThreadfoldError } from '@threadfold/codec';
import { checkpointCodec } from './class-names.ts';

// A checkpoint is MAGIC, a version, a number of frames, and the frames: each a length, a CRC-32 and its bytes.
// Numbers are 32-bit little-endian. Frame 0 is a JSON header, frame 1 a block with the main thread's state, and the
// others are blocks of keys' states, stage by stage.

const MAGIC = 'TFCHECKP';
const VERSION = 1;

/** What a checkpoint and the stream that resumes from it must agree on. */
export interface Identity {
  name: string;
  /** The operators and their windows, without the text or place of any function. */
  structure: string;
}

export interface Snapshot {
  main: unknown;
  /** For each keyed stage. */
  blocks: Uint8Array[][];
}

interface Header extends Identity {
  blockCounts: number[];
}

function numbers(...values: number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  for (const [index, value] of values.entries()) bytes.writeUInt32LE(value, 4 * index);
  return bytes;
}

export function encodeCheckpoint({ main, blocks }: Snapshot, job: Identity, classIds: string[]): Uint8Array[] {
  const header: Header = { name: job.name, structure: job.structure, blockCounts: blocks.map(({ length }) => length) };
  const state = checkpointCodec(classIds).encode(batchOf([main]));
  const frames = [Buffer.from(JSON.stringify(header)), state, ...blocks.flat()];
  const framed = frames.flatMap((frame) => [numbers(frame.length, crc32(frame)), frame]);
  return [Buffer.from(MAGIC), numbers(VERSION, frames.length), ...framed];
}

/** `label` says in messages where the bytes came from. */
export function decodeCheckpoint(bytes: Uint8Array, job: Identity, classIds: string[], label: string): Snapshot {
  const [head, state, ...rest] = framesOf(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length), label);
  const { name, structure, blockCounts }: Header = JSON.parse(Buffer.from(head).toString());
  if (name !== job.name || structure !== job.structure) {
    throw new ThreadfoldError(
      'CHECKPOINT_MISMATCH',
      `${label} is from a different job.\n  It is from ${show(name)}: ${structure}\n  This is ${show(job.name)}: ${job.structure}\n` +
        'Give each stream a folder of its own. If only the name differs, pass the old one as the option name.',
    );
  }
  const [main] = recordsOf(checkpointCodec(classIds).decode(state));
  return { main, blocks: blockCounts.map((count) => rest.splice(0, count)) };
}

function framesOf(file: Buffer, label: string): Uint8Array[] {
  const damaged = (why: string) =>
    new ThreadfoldError('CHECKPOINT_DAMAGED', `${label} is damaged: ${why}. Restore it, or delete it to start afresh.`);
  let at = MAGIC.length + 8;
  if (file.length < at || file.toString('latin1', 0, MAGIC.length) !== MAGIC) throw damaged('its header is missing');
  const version = file.readUInt32LE(MAGIC.length);
  if (version !== VERSION) {
    throw new ThreadfoldError(
      'CHECKPOINT_VERSION',
      `${label} has format version ${version}, and this threadfold reads version ${VERSION}. Use the release that wrote it.`,
    );
  }
  const frames: Uint8Array[] = [];
  for (let left = file.readUInt32LE(MAGIC.length + 4); left > 0; left--) {
    const end = at + 8 > file.length ? Infinity : at + 8 + file.readUInt32LE(at);
    if (end > file.length) throw damaged('it is cut short');
    // A copy, because sending a view to a worker would send the whole file.
    const frame = new Uint8Array(file.subarray(at + 8, end));
    if (crc32(frame) !== file.readUInt32LE(at + 4)) throw damaged(`the checksum at byte ${at + 4} does not match`);
    frames.push(frame);
    at = end;
  }
  if (at !== file.length || frames.length < 2) throw damaged('its length is not what its header says');
  return frames;
}
