import type { SourcePartition, Split } from './types.ts';

const lengthOf = ({ start, end }: Split) => end - start;

/** The part of a partition that a reader has not reached yet, for formats whose files can be cut at any byte. */
export class RemainingSplits {
  #present = 0;
  /** The length of the splits after the present one. */
  #laterBytes: number;

  constructor(private readonly splits: Split[]) {
    this.#laterBytes = splits.slice(1).reduce((total, split) => total + lengthOf(split), 0);
  }

  /** Moves on to the next split. */
  advance(): void {
    const next = this.splits[++this.#present];
    if (next) this.#laterBytes -= lengthOf(next);
  }

  /** What is left from a position in the present split's file. */
  from(start: number): { bytes: number; cut(count: number): SourcePartition[] } {
    const present = this.#present;
    const first = { ...this.splits[present], start };
    const bytes = lengthOf(first) + this.#laterBytes;
    return { bytes, cut: (count) => cutEvenly([first, ...this.splits.slice(present + 1)], Math.ceil(bytes / count)) };
  }
}

function cutEvenly(splits: Split[], length: number): SourcePartition[] {
  const partitions: SourcePartition[] = [];
  let room = 0;
  for (const split of splits) {
    // An empty file gets a split too, because its reader has to report it.
    let { start } = split;
    do {
      if (room === 0) partitions.push({ splits: [] });
      room ||= length;
      const end = Math.min(split.end, start + room);
      partitions[partitions.length - 1].splits.push({ ...split, start, end });
      room -= end - start;
      start = end;
    } while (start < split.end);
  }
  return partitions;
}
