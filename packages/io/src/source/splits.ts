import { MOST_PARTITIONS } from '@threadfold/codec';
import { invalidArgument } from '../check-options.ts';
import type { FileEntry } from '../storage/file-system.ts';
import type { Cut, Settings, SourcePlan, Split } from './types.ts';

const MB = 1 << 20;
const LARGEST_SPLIT = 64 * MB;
/** Opening a file costs about as much as reading this many bytes. */
const OPEN_COST = 4096;

/**
 * Lays the files end to end and cuts that length into equal shares. A small file, or one for which `inspect` finds
 * no way to start in the middle, goes whole to the share that holds its centre.
 */
export function cutSplits(
  files: FileEntry[],
  { splitSize, minPartitions = 1 }: Settings,
  parallelism: number,
  inspect: (file: FileEntry) => Cut | undefined,
): Pick<SourcePlan, 'partitions' | 'unsplittable'> {
  const total = files.reduce((sum, file) => sum + file.size, 0);
  const isWorthSharing = total + files.length * OPEN_COST > MB;
  const byDefault = isWorthSharing ? Math.ceil(total / LARGEST_SPLIT / parallelism) * parallelism : 1;
  const count = Math.max(1, minPartitions, splitSize ? Math.ceil(total / splitSize) : byDefault);
  if (Math.min(count, total) > MOST_PARTITIONS) {
    const fix = count === minPartitions ? 'Lower the option minPartitions' : 'Raise the option splitSize';
    throw invalidArgument(
      `The input would have ${count.toLocaleString('en-US')} partitions, and may have ${MOST_PARTITIONS.toLocaleString('en-US')}. ${fix}.`,
    );
  }
  const share = Math.max(1, total / count);
  const shareAt = (position: number) => Math.min(count - 1, Math.floor(position / share));

  const shares = new Map<number, Split[]>();
  const add = (index: number, split: Split) => shares.get(index)?.push(split) ?? shares.set(index, [split]);
  const unsplittable: SourcePlan['unsplittable'] = [];
  let base = 0;
  for (const file of files) {
    const first = shareAt(base);
    const last = shareAt(base + file.size - 1);
    const isWorthCutting = last > first && file.size > Math.min(share, MB);
    const cut = isWorthCutting ? inspect(file) : undefined;
    if (cut) {
      const boundary = (index: number) => Math.min(file.size, Math.max(0, Math.ceil(index * share) - base));
      for (let index = first; index <= last; index++) {
        const start = index === first ? 0 : boundary(index);
        const end = index === last ? file.size : boundary(index + 1);
        if (end > start) add(index, { file, start, end, cut });
      }
    } else {
      add(shareAt(base + file.size / 2), { file, start: 0, end: file.size });
      if (file.size > 16 * MB && file.size > 1.5 * share) unsplittable.push({ path: file.path, bytes: file.size });
    }
    base += file.size;
  }
  return { partitions: [...shares.values()].map((splits) => ({ splits })), unsplittable };
}
