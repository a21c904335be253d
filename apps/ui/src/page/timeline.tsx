import { counted, formatBytes, formatDuration } from '@threadfold/monitor';
import { useMemo, useState } from 'preact/hooks';
import { Failures } from './failures.tsx';
import type { Choosing } from './graph.tsx';
import { useCursor, useWidth } from './hooks.ts';
import { rectangle, Section } from './parts.tsx';
import { arrange, type Mark, ticks } from './timeline-layout.ts';

const AXIS = 20;
const RIGHT = 4;
/** In the order of drawing, so that a failure is never hidden. */
const KINDS = {
  other: 'other stages',
  chosen: 'chosen stage',
  unfinished: 'unfinished',
  retry: 'retry',
  failure: 'failed',
};
type Kind = keyof typeof KINDS;

export function Timeline({ stages, chosen, onChoose, now }: Choosing) {
  const [ref, width] = useWidth();
  const [zoomed, setZoomed] = useState(false);
  const only = zoomed ? chosen : undefined;
  const { marks, workers, lanes } = useMemo(() => arrange(only ? [only] : stages, now), [stages, only, now]);
  const cursor = useCursor(marks.length);

  const left = Math.min(width / 3, 12 + 6.5 * Math.max(0, ...workers.map(({ name }) => name.length)));
  const laneHeight = lanes > 16 ? 14 : 24;
  const from = marks[0]?.start ?? 0;
  const to = useMemo(() => marks.reduce((last, { end }) => Math.max(last, end), from + 1), [marks]);
  const x = (time: number) => left + ((time - from) / (to - from)) * (width - left - RIGHT);
  const outline = ({ start, end, lane }: Mark, least = 1) =>
    rectangle(x(start), AXIS + lane * laneHeight + 2, Math.max(least, x(end) - x(start) - 1), laneHeight - 4);

  const paths = useMemo(() => {
    const byKind = new Map<Kind, string>();
    for (const mark of marks) {
      const kind = kindOf(mark, mark.stage === chosen);
      byKind.set(kind, (byKind.get(kind) ?? '') + outline(mark, kind === 'failure' ? 3 : 1));
    }
    return byKind;
  }, [marks, chosen, width]);
  const kinds = (Object.keys(KINDS) as Kind[]).filter((kind) => paths.has(kind));

  const markAt = ({ clientX, clientY, currentTarget }: MouseEvent) => {
    const box = (currentTarget as Element).getBoundingClientRect();
    const [at, lane] = [clientX - box.left, Math.floor((clientY - box.top - AXIS) / laneHeight)];
    const within = (slack: number) => (mark: Mark) =>
      mark.lane === lane && x(mark.start) - slack <= at && at <= x(mark.end) + slack;
    return [0, 3].map((slack) => marks.findIndex(within(slack))).find((index) => index >= 0);
  };
  const choose = (index: number | undefined) => {
    cursor.setIndex(index);
    if (marks[index ?? -1]) onChoose(marks[index ?? -1].stage.id);
  };
  const looked = marks[cursor.index ?? -1];
  const leftOut = stages.reduce((sum, stage) => sum + stage.attemptsLeftOut, 0);

  const controls = (
    <div class="controls">
      {kinds.map((kind) => (
        <span key={kind} class={`key ${kind}`}>
          {kind === 'chosen' ? `stage ${chosen?.id}` : KINDS[kind]}
        </span>
      ))}
      <label>
        <input type="checkbox" checked={zoomed} onChange={() => setZoomed(!zoomed)} /> Zoom to the stage
      </label>
    </div>
  );
  return (
    <Section title="Timeline" aside={controls}>
      <div ref={ref} class="timeline">
        <svg
          width={width}
          height={AXIS + lanes * laneHeight}
          role="application"
          aria-label={`${counted(marks.length, 'task attempt')} on ${counted(workers.length, 'worker')}`}
          {...cursor.keys}
          onKeyDown={(event) => (event.key === 'Enter' ? choose(cursor.index) : cursor.keys.onKeyDown(event))}
          onPointerMove={(event) => cursor.setIndex(markAt(event))}
          onClick={(event) => choose(markAt(event))}
        >
          {ticks(from, to, (width - left) / 80).map(({ time, label }) => (
            <g key={label} transform={`translate(${x(time)} 0)`}>
              <line y1={2} y2={AXIS + lanes * laneHeight} />
              {x(time) < width - 44 && (
                <text x={4} y={12}>
                  {label}
                </text>
              )}
            </g>
          ))}
          {workers.map(({ name, lane }) => (
            <text key={name} y={AXIS + (lane + 0.5) * laneHeight + 4}>
              {name}
            </text>
          ))}
          {kinds.map((kind) => (
            <path key={kind} class={`marks ${kind}`} d={paths.get(kind)} />
          ))}
          {looked && <path class="looked" d={outline(looked, 2)} />}
        </svg>
      </div>
      <p class="readout" aria-live="polite">
        {looked ? describe(looked) : 'Point at a task, or use the arrow keys.'}
      </p>
      {leftOut > 0 && <p class="quiet">The report had no room for {counted(leftOut, 'later attempt')}.</p>}
      <Failures stages={only ? [only] : stages} />
    </Section>
  );
}

function kindOf({ attempt }: Mark, inChosen: boolean): Kind {
  if (attempt.error !== undefined) return 'failure';
  if (attempt.attempt > 0) return 'retry';
  if (!attempt.counts) return 'unfinished';
  return inChosen ? 'chosen' : 'other';
}

function describe({
  stage,
  attempt: { partition, attempt, worker, counts, error, end: ended },
  start,
  end,
}: Mark): string {
  const outcome = counts
    ? `${counted(counts.recordsRead, 'record')} read${counts.spillBytes ? `, ${formatBytes(counts.spillBytes)} spilled` : ''}`
    : (error ?? (ended === undefined ? 'running' : 'cancelled'));
  return `Stage ${stage.id}, partition ${partition}, attempt ${attempt + 1} on ${worker}: ${formatDuration(end - start)}, ${outcome}`;
}
