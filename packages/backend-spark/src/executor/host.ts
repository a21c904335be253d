import { crc32 } from 'node:zlib';
import { ThreadfoldError } from '@threadfold/codec';
import type { BlockRead, Task, TaskHost } from '@threadfold/engine';
import { inputsOf } from '../protocol.ts';
import { receive, send } from './channel.ts';

type Transport = Pick<TaskHost, 'fetchShared' | 'readBlocks' | 'writeBlock'>;

/** Moves one task's blocks and payloads through the JVM. */
export function transportFor(task: Task): Transport & { fingerprint(): number } {
  const { sink } = task;
  const records = new Float64Array((sink.kind === 'store' && sink.placement?.buckets) || 1);
  const inputs = new Map(inputsOf(task).map((read, index) => [keyOf(read), index]));
  let cursors = 0;
  return {
    async fetchShared(id) {
      send({ type: 'fetch', id });
      const [bytes] = receive<'payload'>().parts;
      if (!bytes) throw new ThreadfoldError('INTERNAL', `A task asked for ${id}, which its stage does not have.`);
      return bytes;
    },
    *readBlocks(read) {
      const cursor = cursors++;
      const input = inputs.get(keyOf(read));
      for (let more = true; more && input !== undefined; ) {
        send({ type: 'read', cursor, input });
        const { header, parts } = receive<'blocks'>();
        more = header.more;
        yield* parts;
      }
    },
    writeBlock(bucket, bytes, count) {
      records[bucket] += count;
      send({ type: 'block', bucket }, bytes);
    },
    // A single bucket is read whole, so it may differ from one time to the next.
    fingerprint: () => (records.length > 1 ? crc32(new Uint8Array(records.buffer)) : 0),
  };
}

function keyOf({ dataset, bucket, writers }: BlockRead): string {
  return `${dataset} ${bucket} ${writers}`;
}
