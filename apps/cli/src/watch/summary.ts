import { counted, formatBytes, formatCount, formatDuration, type Totals } from '@threadfold/monitor';

/** Such as `done in 2.3 s: 1 job, 2 stages, 4 tasks, shuffle 1.2 MB (30,000 records), spill 0 B`. */
export function summaryOf(totals: Totals, verdict: string, durationMs: number): string {
  const ifAny = (count: number, noun: string) => (count > 0 ? [counted(count, noun)] : []);
  const batches = [
    counted(totals.jobs, 'job'),
    counted(totals.stages, 'stage'),
    counted(totals.tasks, 'task'),
    ...ifAny(totals.failedAttempts, 'failed attempt'),
    `shuffle ${formatBytes(totals.shuffleBytes)} (${counted(totals.shuffleRecords, 'record')})`,
    `spill ${formatBytes(totals.spillBytes)}`,
    ...ifAny(totals.skippedRecords, 'skipped record'),
  ];
  const streams = [
    counted(totals.streams, 'stream'),
    `${counted(totals.streamRecordsIn, 'element')} in`,
    `${formatCount(totals.streamRecordsOut)} out`,
    `${formatCount(totals.lateRecords)} late`,
  ];
  const facts = [...(totals.jobs > 0 ? batches : []), ...(totals.streams > 0 ? streams : [])];
  return `${verdict} ${formatDuration(durationMs)}: ${facts.join(', ')}`;
}
