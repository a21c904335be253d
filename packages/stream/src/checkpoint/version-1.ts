import { batchOf, type Codec } from '@threadfold/codec';
import type { Cursor, Tally } from '../flow/notes.ts';
import type { Job } from '../plan/job.ts';
import { isElementStep } from '../plan/nodes.ts';
import type { Snapshot } from './format.ts';

interface Main {
  /** `operators` has the state of each node but the steps, from the last to the first. */
  flow: { operators: unknown[]; tally: Tally; ended: boolean };
  sink?: unknown;
  now?: number;
}

/** Version 1 has blocks only for the keys of keyed operators. All other state is the main thread's. */
export function fromVersion1({ flow, ...rest }: Main, keyBlocks: Uint8Array[][], job: Job, codec: Codec): Snapshot {
  const { operators, tally, ended } = flow;
  const { main, states }: Snapshot = { main: { ...rest, tally, ended, cursors: {} }, states: {} };
  // A `mapAsync` is the only step that has state.
  const stateful = job.nodes.filter((node) => !isElementStep(node));
  for (const [index, node] of stateful.reverse().entries()) {
    const [name, saved] = [job.nameOf(node), operators[index]];
    const record = node.is('eventTime') ? { partition: 0, watermark: saved, silence: 0, jumps: [] } : saved;
    if (node.is('source')) main.cursors[name] = [saved as Cursor];
    else
      states[name] = [codec.encode(batchOf([record])), ...(node.is('keyed') ? keyBlocks[job.keyed.indexOf(node)] : [])];
  }
  return { main, states };
}
