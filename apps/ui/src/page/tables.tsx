import { formatBytes, formatCount, formatDuration } from '@threadfold/monitor';
import type { Job, Report, Stage } from '../report.ts';
import type { Choosing } from './graph.tsx';
import { Choice, durationOf, Name, Section, Sign, Table } from './parts.tsx';

const sum = (stages: Stage[], figure: (stage: Stage) => number) =>
  stages.reduce((total, stage) => total + figure(stage), 0);
const bytesOrDash = (bytes: number) => (bytes > 0 ? formatBytes(bytes) : '–');

const WORK_COLUMNS = ['Tasks', 'Shuffle', 'Spill'];
const workOf = (stages: Stage[]) => [
  `${formatCount(sum(stages, ({ tasksDone }) => tasksDone))}/${formatCount(sum(stages, ({ tasks }) => tasks))}`,
  bytesOrDash(sum(stages, ({ writes, bytesWritten }) => (writes?.kind === 'shuffle' ? bytesWritten : 0))),
  bytesOrDash(sum(stages, ({ spillBytes }) => spillBytes)),
];

export function JobTable(props: { report: Report; chosen: Job | undefined; onChoose(jobId: number | 'all'): void }) {
  const { jobs, totals, durationMs: now } = props.report;
  const aside = (
    <div class="controls">
      {jobs.length < totals.jobs && `The last ${formatCount(jobs.length)} of ${formatCount(totals.jobs)}`}
      <button type="button" class="link" disabled={!props.chosen} onClick={() => props.onChoose('all')}>
        {props.chosen ? 'Show all together' : 'Choose one to see it alone'}
      </button>
    </div>
  );
  return (
    <Section title="Jobs" aside={aside}>
      <Table columns={['Job', 'Time', 'Stages', ...WORK_COLUMNS]} choice={props.chosen?.id}>
        {jobs.map((job) => (
          <Choice
            key={job.id}
            chosen={job === props.chosen}
            onChoose={() => props.onChoose(job.id)}
            cells={[formatDuration(durationOf(job, now)), formatCount(job.stages.length), ...workOf(job.stages)]}
          >
            <Sign status={job.status} /> <span class="id">{job.id}</span> <Name name={job.name} />
          </Choice>
        ))}
      </Table>
    </Section>
  );
}

export function StageTable({ stages, chosen, onChoose, now }: Choosing) {
  return (
    <Section title="Stage figures">
      <Table columns={['Stage', 'Time', ...WORK_COLUMNS]} choice={chosen?.id}>
        {stages.map((stage) => (
          <Choice
            key={stage.id}
            chosen={stage === chosen}
            onChoose={() => onChoose(stage.id)}
            cells={[formatDuration(durationOf(stage, now)), ...workOf([stage])]}
          >
            <Sign status={stage.status} /> <span class="id">{stage.id}</span> <Name name={stage.name} />
          </Choice>
        ))}
      </Table>
    </Section>
  );
}

export function CacheTable({ stages }: { stages: Stage[] }) {
  const ids = new Set(stages.flatMap(({ writes }) => (writes?.kind === 'cache' ? [writes.id] : [])));
  if (ids.size === 0) return null;
  return (
    <Section title="Cache">
      <Table columns={['RDD', 'Partitions', 'Records', 'Size', 'Spill', 'Reads']}>
        {[...ids].map((id) => {
          const writers = stages.filter(({ writes }) => writes?.id === id);
          return (
            <tr key={id}>
              <td>
                {writers[0].operators.at(-1)?.name} <Name name={writers[0].name} />
              </td>
              <td>{formatCount(sum(writers, ({ tasksDone }) => tasksDone))}</td>
              <td>{formatCount(sum(writers, ({ recordsWritten }) => recordsWritten))}</td>
              <td>{formatBytes(sum(writers, ({ bytesWritten }) => bytesWritten))}</td>
              <td>{bytesOrDash(sum(writers, ({ spillBytes }) => spillBytes))}</td>
              <td>{formatCount(sum(stages, ({ reads }) => Number(reads.some((read) => read.id === id))))}</td>
            </tr>
          );
        })}
      </Table>
    </Section>
  );
}
