// The table of an `asOfJoin` may be silent for hours, and its watermark would hold the join back for as long. So unless the
// user has set `idleAfter`, a table that has gone silent counts as idle.
import type { Job } from './job.ts';
import { lineageOf, type NodeOf, type StreamNode, upstreamOf } from './nodes.ts';
import type { Reading, Timing } from './vertex.ts';

const TABLE_IDLE_AFTER_MS = 1000;

export const isAsOfJoin = (node: StreamNode) => node.is('keyed') && node.operator.plan.fold.kind === 'asOfJoin';

/** The user's settings, with the default for a table. */
export function timingOf(node: NodeOf<'eventTime'>, job: Job): Timing {
  const { timing } = node.operator;
  const readings = [...lineageOf(node)].flatMap((each) => (each.is('source') ? [each.operator.reading] : []));
  // A source that is known to end is only slow when it is silent, and going on without it would give wrong results.
  if (timing.idleAfter < Infinity || !feedsOnlyTables(node, job) || readings.every(isBounded)) return timing;
  // Files and Kafka are silent only once they have been read to their end. Any other source may still be running its query.
  const awaitsFirstElement = readings.some(({ from }) => from === 'main');
  return { ...timing, idleAfter: TABLE_IDLE_AFTER_MS, awaitsFirstElement };
}

/** Idleness must not change what another union, join or window makes of the same elements. A sink does not mind. */
function feedsOnlyTables(node: StreamNode, job: Job): boolean {
  const mergers = (each: StreamNode): boolean[] =>
    job.consumersOf(each).flatMap((next) => {
      if (!job.operators.includes(next)) return [];
      if (isAsOfJoin(next)) return [upstreamOf(next)[0] !== each];
      const later = mergers(next);
      return later.length === 0 && (next.is('union') || next.is('keyed')) ? [false] : later;
    });
  const areTables = mergers(node);
  return areTables.length > 0 && areTables.every(Boolean);
}

function isBounded(reading: Reading): boolean {
  if (reading.from === 'worker') return !('follows' in reading.splits && reading.splits.follows);
  return reading.from === 'main' && reading.isBounded === true;
}
