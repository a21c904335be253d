import { crc32 } from 'node:zlib';
import { batchOf, recordsOf, show, ThreadfoldError } from '@threadfold/codec';
import { checkpointCodec } from '../flow/checkpoint-codec.ts';
import type { States } from '../flow/dataflow.ts';
import type { Ledger } from '../flow/notes.ts';
import type { Job } from '../plan/job.ts';
import { fromVersion1 } from './version-1.ts';

// A checkpoint is MAGIC, a version, a number of frames, and the frames: each a length, a CRC-32 and its bytes.
// Numbers are 32-bit little-endian. Frame 0 is a JSON header, frame 1 a block with the main thread's state, and the
// others are the blocks of the operators that the header names.

const MAGIC = 'TFCHECKP';
const VERSION = 2;

/** The stream that a checkpoint is of. One that resumes from it must have the same name and structure. */
export interface Owner {
  name: string;
  job: Job;
  classIds: string[];
}

export interface Snapshot {
  /** `sink` is what it prepared, and `now` the clock of a harness. */
  main: ReturnType<Ledger['save']> & { sink?: unknown; now?: number };
  states: States;
}

function numbers(...values: number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  for (const [index, value] of values.entries()) bytes.writeUInt32LE(value, 4 * index);
  return bytes;
}

export function encodeCheckpoint({ main, states }: Snapshot, { name, job, classIds }: Owner): Uint8Array[] {
  const header = {
    name,
    structure: job.structure,
    operators: Object.keys(states),
    blockCounts: Object.values(states).map(({ length }) => length),
  };
  const state = checkpointCodec(classIds).encode(batchOf([main]));
  const frames = [Buffer.from(JSON.stringify(header)), state, ...Object.values(states).flat()];
  const framed = frames.flatMap((frame) => [numbers(frame.length, crc32(frame)), frame]);
  return [Buffer.from(MAGIC), numbers(VERSION, frames.length), ...framed];
}

/** `label` says in messages where the bytes came from. */
export function decodeCheckpoint(bytes: Uint8Array, owner: Owner, label: string): Snapshot {
  const file = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const [head, state, ...rest] = framesOf(file, label);
  const { name, structure, operators, blockCounts } = JSON.parse(Buffer.from(head).toString());
  if (name !== owner.name || structure !== owner.job.structure) {
    throw new ThreadfoldError(
      'CHECKPOINT_MISMATCH',
      `${label} is from a different job.\n  It is from ${show(name)}: ${structure}\n  This is ${show(owner.name)}: ${owner.job.structure}\n` +
        'Give each stream a folder of its own. If only the name differs, pass the old one as the option name.',
    );
  }
  if ((file.readUInt32LE(MAGIC.length) === 1) !== (operators === undefined))
    throw damaged(label, 'its version is not that of its content');
  const codec = checkpointCodec(owner.classIds);
  const [main] = recordsOf(codec.decode(state));
  const blocks = (blockCounts as number[]).map((count) => rest.splice(0, count));
  if (operators === undefined) return fromVersion1(main as never, blocks, owner.job, codec);
  return { main: main as Snapshot['main'], states: Object.fromEntries(blocks.map((each, n) => [operators[n], each])) };
}

function damaged(label: string, why: string): ThreadfoldError {
  return new ThreadfoldError(
    'CHECKPOINT_DAMAGED',
    `${label} is damaged: ${why}. Restore it, or delete it to start afresh.`,
  );
}

function framesOf(file: Buffer, label: string): Uint8Array[] {
  let at = MAGIC.length + 8;
  if (file.length < at || file.toString('latin1', 0, MAGIC.length) !== MAGIC)
    throw damaged(label, 'its header is missing');
  const version = file.readUInt32LE(MAGIC.length);
  if (version < 1 || version > VERSION) {
    throw new ThreadfoldError(
      'CHECKPOINT_VERSION',
      `${label} has format version ${version}, and this threadfold reads versions 1 to ${VERSION}. Use the release that wrote it.`,
    );
  }
  const frames: Uint8Array[] = [];
  for (let left = file.readUInt32LE(MAGIC.length + 4); left > 0; left--) {
    const end = at + 8 > file.length ? Infinity : at + 8 + file.readUInt32LE(at);
    if (end > file.length) throw damaged(label, 'it is cut short');
    // A copy, because sending a view to a worker would send the whole file.
    const frame = new Uint8Array(file.subarray(at + 8, end));
    if (crc32(frame) !== file.readUInt32LE(at + 4))
      throw damaged(label, `the checksum at byte ${at + 4} does not match`);
    frames.push(frame);
    at = end;
  }
  if (at !== file.length || frames.length < 2) throw damaged(label, 'its length is not what its header says');
  return frames;
}
