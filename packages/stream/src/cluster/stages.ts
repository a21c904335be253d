// Cuts a stream's physical plan into the stages of a micro-batch. It is the same plan as on threads: a worker becomes a subtask,
// the main thread becomes the driver, and a message to another thread goes through Spark's shuffle.
//
//   driver     cut files into splits
//   stage 0    parse, withEventTime, keyBy         every subtask
//   stage 1    merge the watermarks of partitions  subtask 0
//   stage 2    window, map                         every subtask
//   driver     merge the results in order, sink
//
// Each batch ends with a barrier, so each is a checkpoint. Only keyed operators stay in memory between batches. All other
// vertices have little state, and are built anew from the last batch's snapshots.
import type { Plan, Vertex } from '../plan/vertex.ts';

/** The stage of the vertices that run on the driver. */
export const DRIVER = -1;

/** These take their input from the exchange. Any other is called by its input, and so shares that one's stage. */
const EXCHANGES: Vertex['kind'][] = [
  'rebalance',
  'global',
  'union',
  'mapAsync',
  'keyed',
  'orderedMerge',
  'unorderedMerge',
];

export interface Stages {
  /** By vertex. */
  stageOf: number[];
  /** For each stage, its number of tasks. */
  widths: number[];
}

export function stagesOf({ vertices }: Plan, subtasks: number): Stages {
  const [stageOf, widths]: number[][] = [[], []];
  for (const { kind, place, inputs } of vertices) {
    const isShuffled = (input: number) =>
      EXCHANGES.includes(kind) && !(place === 'first' && vertices[input].place === 'first');
    const stage =
      place === 'main' ? DRIVER : Math.max(0, ...inputs.map((input) => stageOf[input] + Number(isShuffled(input))));
    stageOf.push(stage);
    if (stage !== DRIVER) widths[stage] = Math.max(widths[stage] ?? 1, place === 'first' ? 1 : subtasks);
  }
  return { stageOf, widths };
}
