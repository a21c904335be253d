import { fileStream } from '../bytes/byte-stream.ts';
import { Workspace } from '../kernels/workspace.ts';
import type { SourcePartition, SourcePlan, SourceSpec, Split } from '../source/types.ts';
import { fileSystemOf } from '../storage/locate.ts';
import { BACKSLASH, canSpanLines, RECORD_START, STATES, transitions } from './grammar.ts';

// No look at the bytes near a split's start can tell for sure whether it lies inside quotes. So each split first
// reports the state that it would end in for every state that it might start in, and the driver chains the reports.

export function needsSurvey({ cut, end, file }: Split): boolean {
  return cut?.csv !== undefined && canSpanLines(cut.csv.layout.dialect) && end < file.size;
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
  const { dialect } = cut.csv.layout;
  const handle = fileSystemOf(file.path, settings.s3).open(file);
  const workspace = Workspace.take();
  try {
    const table = workspace.bytes(STATES.length << 8);
    table.set(transitions(dialect));
    const escaper = dialect.backslash ? BACKSLASH : dialect.quote;
    const read = fileStream(handle, { ...file, size: end }, Math.max(start, cut.dataStart));
    const buffer = workspace.bytes(Math.min(end - start, 1 << 18));
    let states = STATES;
    for (let count = read(buffer); count > 0; count = read(buffer)) {
      const run = (state: number) =>
        workspace.kernels.runGrammar(
          table.byteOffset,
          state,
          buffer.byteOffset,
          buffer.byteOffset + count,
          dialect.quote,
          escaper,
        );
      // The six candidates soon merge into one or two.
      const ends = new Map([...new Set(states)].map((state) => [state, run(state)]));
      states = states.map((state) => ends.get(state) as number);
    }
    return states;
  } finally {
    workspace.release();
    handle.close();
  }
}
