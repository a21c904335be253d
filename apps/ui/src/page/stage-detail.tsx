import { counted, formatBytes, formatCount, formatDuration } from '@threadfold/monitor';
import { useMemo, useState } from 'preact/hooks';
import type { ColumnsRead, Counts, JoinPlan, Stage } from '../report.ts';
import { BarChart } from './bar-chart.tsx';
import { durationOf, Figures, Name, Section } from './parts.tsx';

type Task = Counts & { partition: number; ms: number };

const MEASURES = {
  recordsRead: { label: 'Records read', format: formatCount },
  bytesWritten: { label: 'Bytes written', format: formatBytes },
  spillBytes: { label: 'Spill', format: formatBytes },
  ms: { label: 'Time', format: formatDuration },
};

export function StageDetail({ stage, now }: { stage: Stage; now: number }) {
  const operators = stage.operators.filter(
    (each, n, all) => each.name || each.operator !== all[n + 1]?.operator || each.site !== all[n + 1]?.site,
  );
  return (
    <div class="detail">
      <Section title={`Stage ${stage.id}`} aside={<Name name={stage.name} />}>
        <Figures
          figures={[
            ['Time', formatDuration(durationOf(stage, now))],
            ['Records read', formatCount(stage.recordsRead)],
            [
              'Records written',
              formatCount(stage.recordsWritten),
              stage.bytesWritten ? formatBytes(stage.bytesWritten) : '',
            ],
            ['Spill', formatBytes(stage.spillBytes)],
          ]}
        />
        <Partitions stage={stage} />
        {stage.columns && <Columns columns={stage.columns} />}
        {stage.joins && <Joins joins={stage.joins} />}
        {operators.length > 0 && <h3>Operators</h3>}
        <ol class="operators">
          {operators.map(({ rddId, operator, site, name }) => (
            <li key={rddId}>
              <b>{operator}</b> <code>{site}</code> {name}
            </li>
          ))}
        </ol>
      </Section>
    </div>
  );
}

function Columns({ columns }: { columns: ColumnsRead[] }) {
  return (
    <>
      <h3>Columns read</h3>
      {columns.map(({ format, names, forcedBy }) => (
        <p class="columns" key={`${format} ${names} ${forcedBy}`}>
          <b>{format}</b> {names?.length ? <code>{names.join(', ')}</code> : names ? 'none' : 'all'}
          {forcedBy && (
            <span class="quiet">
              , because of <code>{forcedBy}</code>
            </span>
          )}
        </p>
      ))}
    </>
  );
}

const JOIN_PLANS = {
  broadcast: 'went to every task, and the other side was not shuffled',
  filter: 'filtered the other side before its shuffle',
};

function Joins({ joins }: { joins: JoinPlan[] }) {
  return (
    <>
      <h3>Joins</h3>
      {joins.map(({ join, kind, side, records }) => (
        <p key={`${join} ${records}`}>
          <code>{join}</code> The {side} side, of {counted(records, 'record')}, {JOIN_PLANS[kind]}.
        </p>
      ))}
    </>
  );
}

function Partitions({ stage }: { stage: Stage }) {
  const [measure, setMeasure] = useState<keyof typeof MEASURES>('recordsRead');
  const { label, format } = MEASURES[measure];
  const tasks = useMemo(() => tasksOf(stage), [stage]);
  const values = useMemo(() => tasks.map((task) => task[measure]), [tasks, measure]);
  if (tasks.length === 0) return null;
  const sorted = values.toSorted((a, b) => a - b);
  const [least, most] = [sorted[0], sorted[sorted.length - 1]];
  const median = (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
  return (
    <>
      <div class="heading">
        <h3>Partitions</h3>
        <div class="switch">
          {(Object.keys(MEASURES) as (typeof measure)[]).map((name) => (
            <button key={name} type="button" aria-pressed={name === measure} onClick={() => setMeasure(name)}>
              {MEASURES[name].label}
            </button>
          ))}
        </div>
      </div>
      <BarChart
        label={`${label} by partition`}
        values={values}
        summary={`${counted(tasks.length, 'partition')}: least ${format(least)}, median ${format(median)}, most ${format(most)}`}
        describe={(n) => `Partition ${tasks[n].partition}: ${format(values[n])}`}
      />
    </>
  );
}

function tasksOf({ attempts }: Stage): Task[] {
  return attempts
    .flatMap(({ counts, partition, start, end = start }) => (counts ? [{ ...counts, partition, ms: end - start }] : []))
    .sort((a, b) => a.partition - b.partition);
}
