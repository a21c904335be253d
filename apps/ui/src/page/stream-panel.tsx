import { counted, formatBytes, formatCount, formatDuration } from '@threadfold/monitor';
import type { Stream, StreamSample } from '../report.ts';
import { BarChart } from './bar-chart.tsx';
import { durationOf, type Figure, Figures, Name, Section, Sign, Table } from './parts.tsx';

/** Smaller event times are more likely the job's own numbers than moments in early 1970. */
const EARLIEST_DATE = 1e11;
const LATEST_DATE = 8.64e15;

export function StreamPanel({ stream, now }: { stream: Stream; now: number }) {
  const { samples, counters, stateKeys = 0, stateBytes = 0, operators = [], backpressure, lastCheckpoint } = stream;
  const lags = Object.entries(stream.lag ?? {}).sort(([a], [b]) => a.localeCompare(b, 'en', { numeric: true }));
  const latest = samples[samples.length - 1];
  const steps = samples.slice(1);
  const gained = (name: 'recordsIn' | 'lateRecords') => steps.map((sample, n) => sample[name] - samples[n][name]);
  const rates = gained('recordsIn').map((records, n) => perSecond(records, steps[n].time - samples[n].time));
  const late = gained('lateRecords');
  const at = ({ time, watermark }: StreamSample) =>
    `At ${formatDuration(time)}${watermark === null ? '' : `, watermark ${formatWatermark(watermark)}`}`;
  const mean = perSecond(latest.recordsIn, latest.time - stream.start);
  const figures: Figure[] = [
    ['Time', formatDuration(durationOf(stream, now))],
    ['Throughput', `${formatCount(stream.end === undefined ? (rates.at(-1) ?? 0) : mean)}/s`],
    ['In', formatCount(latest.recordsIn)],
    ['Out', formatCount(latest.recordsOut)],
    ['Late', formatCount(latest.lateRecords)],
    ['Watermark', latest.watermark === null ? 'none' : formatWatermark(latest.watermark)],
    ...(stateKeys > 0 ? [['State', formatBytes(stateBytes), counted(stateKeys, 'key')] satisfies Figure] : []),
    ...(lags.length > 0 ? [['Lag', totalLag(lags)] satisfies Figure] : []),
    ...(backpressure === undefined || stream.end !== undefined
      ? []
      : [['Backpressure', `${Math.round(100 * backpressure)}%`] satisfies Figure]),
    ...(lastCheckpoint ? [checkpointFigure(lastCheckpoint, stream.end ?? now)] : []),
    ...Object.entries(counters).map(([name, count]): Figure => [name, count.toLocaleString('en-US')]),
  ];
  const aside = (
    <span>
      <Sign status={stream.status} /> <Name name={stream.name} />
    </span>
  );
  return (
    <Section title={`Stream ${stream.id}`} aside={aside}>
      <Figures figures={figures} />
      {stream.error && <pre class="error">{stream.error}</pre>}
      {steps.length > 1 && (
        <div class="columns">
          <div>
            <h3>Elements a second</h3>
            <BarChart
              label="Elements a second"
              values={rates}
              summary={`Mean ${formatCount(mean)}, most ${formatCount(Math.max(...rates))}`}
              describe={(n) => `${at(steps[n])}: ${formatCount(rates[n])} a second`}
            />
          </div>
          <div>
            <h3>Late elements</h3>
            <BarChart
              label="Late elements"
              values={late}
              summary={`${formatCount(latest.lateRecords)} in all`}
              describe={(n) => `${at(steps[n])}: ${formatCount(late[n])} late`}
            />
          </div>
        </div>
      )}
      {operators.length > 0 && (
        <Table columns={['Operator', 'Keys', 'In memory', 'On disk']}>
          {operators.map(({ id, keys, bytes, diskBytes }) => (
            <tr key={id}>
              <td>{id}</td>
              <td>{keys.toLocaleString('en-US')}</td>
              <td>{formatBytes(bytes)}</td>
              <td>{diskBytes === undefined ? '' : formatBytes(diskBytes)}</td>
            </tr>
          ))}
        </Table>
      )}
      {lags.length > 0 && (
        <Table columns={[lags.some(([input]) => isPath(input)) ? 'Input' : 'Partition', 'Lag']}>
          {lags.map(([partition, lag]) => (
            <tr key={partition}>
              <td>{partition}</td>
              <td>{isPath(partition) ? formatBytes(lag) : lag.toLocaleString('en-US')}</td>
            </tr>
          ))}
        </Table>
      )}
    </Section>
  );
}

/** The name of a Kafka topic cannot have a slash. */
const isPath = (input: string) => /[/\\]/.test(input);

function totalLag(lags: [input: string, amount: number][]): string {
  const totals = [false, true].flatMap((ofPaths) => {
    const own = lags.filter(([input]) => isPath(input) === ofPaths);
    return own.length === 0
      ? []
      : (ofPaths ? formatBytes : formatCount)(own.reduce((total, [, lag]) => total + lag, 0));
  });
  return totals.join(' + ');
}

function checkpointFigure({ time, durationMs, bytes }: NonNullable<Stream['lastCheckpoint']>, now: number): Figure {
  return [
    'Checkpoint age',
    formatDuration(Math.max(0, now - time)),
    `${formatBytes(bytes)} in ${formatDuration(durationMs)}`,
  ];
}

const perSecond = (count: number, ms: number) => (ms > 0 ? (1000 * count) / ms : 0);

function formatWatermark(time: number): string {
  const isDate = time >= EARLIEST_DATE && time <= LATEST_DATE;
  return isDate ? new Date(time).toISOString().replace('T', ' ') : time.toLocaleString('en-US');
}
