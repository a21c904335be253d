import { ThreadfoldError } from '@threadfold/codec';
import type { MicroBatchTaskHost } from '@threadfold/engine';
import type { Message } from '../frames.ts';
import { type StageSetup, type ToNode, taskAt } from '../protocol.ts';
import { receive, send } from './channel.ts';

function answer<Type extends ToNode['type']>(): Message<Extract<ToNode, { type: Type }>> {
  const message = receive();
  if (message.header.type === 'cancelled') throw new ThreadfoldError('TASK_ENDED', 'The task was cancelled.');
  return message as never;
}

/** A task has one input for each earlier stage. Its shuffle has a bucket for each subtask of each later stage. */
export function microBatchHostFor(
  { widths, subtasks }: NonNullable<StageSetup['microBatch']>,
  { attempt, partition }: Extract<ToNode, { type: 'task' }>,
  scratch: string,
): MicroBatchTaskHost {
  const [own] = taskAt(partition, widths);
  return {
    attempt,
    scratch,
    async fetchShared(id) {
      send({ type: 'fetch', id });
      return answer<'payload'>().parts[0];
    },
    *readBlocks() {
      for (let input = 0; input < own; input++)
        for (let more = true; more; ) {
          send({ type: 'read', cursor: input, input });
          const { header, parts } = answer<'blocks'>();
          more = header.more;
          yield* parts;
        }
    },
    writeBlock: (stage, subtask, bytes) =>
      send({ type: 'block', bucket: (stage - own - 1) * subtasks + subtask }, bytes),
  };
}
