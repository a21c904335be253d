// The manifest of a checkpoint: MAGIC, a version, a number of frames, and the frames (see state/frames.ts).
//
//   frame 0    a JSON header, which describes each stateful operator and lists its files of keyed state
//   frame 1    a block with the main thread's state: the sources' positions, the metrics and what the sink prepared
//   the rest   the blocks of the operators, in the header's order
//
// Versions 1 and 2 have the same frames, but no files and another header. legacy.ts converts them.
import { batchOf, type Codec, recordsOf, show, ThreadfoldError } from '@threadfold/codec';
import type { Job } from '../plan/job.ts';
import { checkpointCodec } from '../state/checkpoint-codec.ts';
import { damaged, type FramedInput, framed, framesIn, wordsOf } from '../state/frames.ts';
import type { States } from '../state/saved-state.ts';
import type { Progress } from '../state/stream-progress.ts';
import type { TableKind } from '../tables/committer.ts';
import { describeLegacy, type LegacyHeader, readLegacy } from './legacy.ts';
import { assignState, type MainState, SINK_PART, type StoredOperator, sinkOf } from './matching.ts';
import { SINK } from './pairing.ts';

const MAGIC = 'TFCHECKP';
const VERSION = 3;
const HEAD_BYTES = MAGIC.length + 8;

/** The stream that writes a checkpoint, or resumes from one. */
export interface Owner {
  name: string;
  job: Job;
  classIds: string[];
  /** The ids whose state may be dropped if it cannot be used. */
  discard?: readonly string[];
}

export interface StoredSink {
  id: string;
  kind: 'serial' | 'parallel' | TableKind;
  prepared: unknown;
}

/** A checkpoint by the names that the vertices have in this run. */
export interface Snapshot {
  main: Progress & {
    sinks?: StoredSink[];
    /** In place of `sinks` in older checkpoints: what the only sink prepared. */
    sink?: unknown;
    /** See run/bad-records.ts. */
    badRecords?: { name: string; text: string };
    /** The clock of a harness. */
    now?: number;
  };
  states: States;
}

/** In the header, the blocks of each part of an operator are only counted. */
export interface Header {
  name: string;
  time?: number;
  recordsIn?: number;
  operators: StoredOperator<number>[];
}

export function encodeCheckpoint({ main, states }: Snapshot, { name, job, classIds }: Owner): Uint8Array[] {
  const blocks: Uint8Array[][] = [];
  const partsWhere = (suffixOf: (vertex: string) => string | undefined) =>
    Object.entries(states).flatMap(([vertex, { dropped: _, ...state }]) => {
      const suffix = suffixOf(vertex);
      if (suffix !== undefined) blocks.push(state.blocks);
      return suffix === undefined ? [] : { ...state, suffix, blocks: state.blocks.length };
    });
  const operators = [...job.descriptions].map(([node, description]) => {
    const own = job.nameOf(node);
    const isOwn = (vertex: string) => vertex.split('.')[0] === own && !vertex.endsWith(SINK_PART);
    return { ...description, parts: partsWhere((vertex) => (isOwn(vertex) ? vertex.slice(own.length) : undefined)) };
  });
  operators.push({
    ...sinkOf(job),
    parts: partsWhere((vertex) => (vertex.endsWith(SINK_PART) ? SINK_PART : undefined)),
  });
  const header: Header = { name, time: Date.now(), recordsIn: main.tally.recordsIn, operators };
  const cursors = new Map(
    job.sources.map((node) => [job.descriptions.get(node)?.id as string, main.cursors[job.nameOf(node)]]),
  );
  const stored: MainState = { ...main, cursors };
  const frames = [
    Buffer.from(JSON.stringify(header)),
    checkpointCodec(classIds).encode(batchOf([stored])),
    ...blocks.flat(),
  ];
  return [Buffer.from(MAGIC), wordsOf(VERSION, frames.length), ...frames.flatMap(framed)];
}

/** `warnings` tell of state that is dropped, and of operators that start empty. */
export function decodeCheckpoint(input: FramedInput, owner: Owner): Snapshot & { warnings: string[] } {
  const { version, frames } = framesOf(input);
  const [head, state, ...blocks] = frames;
  const header = parseHeader(head, version, input.label);
  if (header.name !== owner.name) {
    throw new ThreadfoldError(
      'CHECKPOINT_MISMATCH',
      `${input.label} is from the stream ${show(header.name)}, and this is ${show(owner.name)}. Give each stream a folder of its own. If only the name has changed, pass the old one as the option name.`,
    );
  }
  const codec: Codec = checkpointCodec(owner.classIds);
  const [main] = recordsOf(codec.decode(state));
  if ('structure' in header) return assignState(readLegacy(header, main, blocks, codec), owner, input.label);
  const operators = header.operators.map((operator) => ({
    ...operator,
    parts: operator.parts.map((part) => ({ ...part, blocks: blocks.splice(0, part.blocks) })),
  }));
  return assignState({ main: main as MainState, operators }, owner, input.label);
}

/** What a checkpoint holds, as far as can be told without its job's classes. */
export function readHeader(input: FramedInput): Header & { version: number } {
  const { version, frames } = framesOf(input);
  const header = parseHeader(frames[0], version, input.label);
  const operators =
    'structure' in header ? describeLegacy(header).map((each) => ({ ...each, parts: [] })) : header.operators;
  return { ...header, version, operators: operators.filter(({ kind }) => kind !== SINK) };
}

function parseHeader(frame: Uint8Array, version: number, label: string): Header | LegacyHeader {
  const header = JSON.parse(Buffer.from(frame).toString());
  const shown = !('structure' in header) ? VERSION : header.operators === undefined ? 1 : 2;
  if (shown !== version) throw damaged(label, 'its version is not that of its content');
  return header;
}

function framesOf(input: FramedInput): { version: number; frames: Uint8Array[] } {
  const head = Buffer.from(input.size < HEAD_BYTES ? [] : input.read(0, HEAD_BYTES));
  if (head.toString('latin1', 0, MAGIC.length) !== MAGIC) throw damaged(input.label, 'its header is missing');
  const [version, count] = [head.readUInt32LE(MAGIC.length), head.readUInt32LE(MAGIC.length + 4)];
  if (version < 1 || version > VERSION) {
    throw new ThreadfoldError(
      'CHECKPOINT_VERSION',
      `${input.label} has format version ${version}, and this threadfold reads versions 1 to ${VERSION}. Use the release that wrote it.`,
    );
  }
  const frames = [...framesIn(input, HEAD_BYTES)];
  if (frames.length !== count || count < 2) throw damaged(input.label, 'its length is not what its header says');
  return { version, frames };
}
