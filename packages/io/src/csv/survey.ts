import { fileStream } from '../bytes/byte-stream.ts';
import type { SourcePartition, SourcePlan, SourceSpec, Split } from '../source/types.ts';
import { fileSystemOf } from '../storage/locate.ts';
import { BACKSLASH, canSpanLines, type Dialect, RECORD_START, SPACE, STATES, transitions } from './grammar.ts';

// No look at the bytes near a split's start can tell for sure whether it lies inside quotes. So each split first
// reports the state that it would end in for every state that it might start in, and the driver chains the reports.

export function needsSurvey({ cut, end, file }: Split): boolean {
  return cut?.csv !== undefined && canSpanLines(cut.csv.dialect) && end < file.size;
}

export function surveyPartition(spec: SourceSpec, partition: SourcePartition): unknown {
  return partition.splits.map((split) => (needsSurvey(split) ? endStates(split, spec) : STATES));
}

export function applySurvey(plan: SourcePlan, surveys: unknown[]): SourcePlan {
  let state = RECORD_START;
  const partitions = plan.partitions.map(({ splits }, partition) => ({
    splits: splits.map((split, index) => {
      const quoteState = split.start === 0 ? RECORD_START : state;
      state = (surveys[partition] as number[][])[index][quoteState];
      return { ...split, quoteState };
    }),
  }));
  return { ...plan, partitions, needsSurvey: false };
}

function endStates({ file, start, end, cut }: Split, { settings }: SourceSpec): number[] {
  if (!cut?.csv) return STATES;
  const { dialect } = cut.csv;
  const table = transitions(dialect);
  const handle = fileSystemOf(file.path, settings.s3).open(file);
  try {
    const read = fileStream(handle, { ...file, size: end }, Math.max(start, cut.dataStart));
    const buffer = Buffer.allocUnsafe(Math.min(end - start, 1 << 18));
    let states = STATES;
    for (let count = read(buffer); count > 0; count = read(buffer)) {
      const chunk = decisivePart(buffer.subarray(0, count), dialect);
      // The six candidates soon merge into one or two.
      const ends = new Map([...new Set(states)].map((state) => [state, run(table, state, chunk)]));
      states = states.map((state) => ends.get(state) as number);
    }
    return states;
  } finally {
    handle.close();
  }
}

/** Without quotes or escapes, only the last byte that is not a space matters, with the spaces after it. */
function decisivePart(chunk: Buffer, { quote, backslash }: Dialect): Buffer {
  if (chunk.includes(quote) || (backslash && chunk.includes(BACKSLASH))) return chunk;
  let last = chunk.length - 1;
  while (last > 0 && chunk[last] === SPACE) last--;
  return chunk.subarray(last);
}

function run(table: Uint8Array, from: number, bytes: Buffer): number {
  let state = from;
  for (let i = 0; i < bytes.length; i++) state = table[(state << 8) | bytes[i]];
  return state;
}
