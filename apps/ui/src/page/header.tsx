import { counted, formatBytes, formatCount, formatDuration } from '@threadfold/monitor';
import type { Report } from '../report.ts';
import { type Figure, Figures } from './parts.tsx';

export function Header({ report, lost }: { report: Report; lost: boolean }) {
  return (
    <header>
      <div class="title">
        <h1>{report.name}</h1>
        <span class={`pill ${lost ? 'stopped' : report.status}`} role="status">
          {lost ? 'disconnected' : report.status}
        </span>
        <span class="quiet">threadfold · {new Date(report.startTime).toLocaleString()}</span>
      </div>
      <Figures figures={figuresOf(report)} />
      {report.error && <pre class="error">{report.error}</pre>}
    </header>
  );
}

function figuresOf({ totals, durationMs }: Report): Figure[] {
  const figures: Figure[] = [['Time', formatDuration(durationMs)]];
  if (totals.streams > 0) figures.push(['Streams', formatCount(totals.streams)]);
  if (totals.jobs > 0 || totals.streams === 0) {
    figures.push(
      ['Jobs', formatCount(totals.jobs)],
      ['Stages', formatCount(totals.stages)],
      [
        'Tasks',
        formatCount(totals.tasks),
        totals.failedAttempts ? counted(totals.failedAttempts, 'failed attempt') : '',
      ],
      ['Shuffle', formatBytes(totals.shuffleBytes), counted(totals.shuffleRecords, 'record')],
      ['Spill', formatBytes(totals.spillBytes)],
    );
  }
  if (totals.skippedRecords > 0) figures.push(['Skipped records', formatCount(totals.skippedRecords)]);
  return figures;
}
