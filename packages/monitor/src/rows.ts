import type { Activity, StageActivity, StreamActivity } from './activity.ts';
import { counted, formatCount, formatDuration } from './units.ts';

/** One stage or stream, as text. */
export interface Row {
  name: string;
  finished: boolean;
  /** From 0 to 1. A stream has no end to measure against. */
  share?: number;
  /** The most important first, since a narrow terminal drops the last ones. */
  facts: string[];
}

export function rowsOf({ stages, streams }: Activity): Row[] {
  return [...[...stages.values()].map(stageRow), ...[...streams.values()].map(streamRow)];
}

function stageRow({ name, start, end, tasks, done, failedAttempts, recordsRead, reading }: StageActivity): Row {
  const records = [...reading.values()].reduce((sum, count) => sum + count, recordsRead);
  return {
    name: printable(name),
    finished: end !== undefined,
    share: tasks === 0 ? 1 : done / tasks,
    facts: [
      `${done}/${tasks} tasks`,
      ...(failedAttempts > 0 ? [counted(failedAttempts, 'failed attempt')] : []),
      formatDuration((end ?? performance.now()) - start),
      counted(records, 'record'),
    ],
  };
}

function streamRow({ name, start, recordsIn, recordsOut, lateRecords }: StreamActivity): Row {
  return {
    name: printable(name),
    finished: false,
    facts: [
      `${formatCount(recordsIn)} in`,
      `${formatCount(recordsOut)} out`,
      ...(lateRecords > 0 ? [`${formatCount(lateRecords)} late`] : []),
      formatDuration(performance.now() - start),
    ],
  };
}

/** A file's name may hold line breaks and escape sequences. */
function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, '?');
}
