import { counted, formatBytes, formatDuration } from '@threadfold/monitor';
import { useMemo } from 'preact/hooks';
import type { Stage } from '../report.ts';
import { type GraphEdge, type GraphNode, NODE, type Point, place, shapeOf } from './graph-layout.ts';
import { useChosenInView, useWidth } from './hooks.ts';
import { durationOf, Sign, shortSite, splitName } from './parts.tsx';

const MOST_STAGES = 100;
const NARROW = 640;
/** A graph shrinks to fit for as long as it can be read, and then scrolls. */
const LEAST_ZOOM = 0.75;
const KINDS = { shuffle: 'shuffle', cache: 'cache', boundary: 'stored' };

export interface Choosing {
  stages: Stage[];
  chosen: Stage | undefined;
  onChoose(stageId: number): void;
  now: number;
}

export function Graph({ all, ...choosing }: Choosing & { all: Stage[] }) {
  const [ref, width] = useWidth();
  const shape = shapeOf(choosing.stages.slice(-MOST_STAGES), all);
  const direction = width > 0 && width < NARROW ? 'TB' : 'LR';
  const outline = [...shape.nodes, ...shape.edges].map(({ key }) => key).join();
  // A live page gets new figures every moment, but seldom a new outline.
  const placed = useMemo(() => place(shape, direction), [outline, direction]);
  const zoom = Math.max(LEAST_ZOOM, Math.min(1, (width - 1) / placed.width));
  const frame = useChosenInView(`${choosing.chosen?.id} ${width}`);
  return (
    <div ref={ref}>
      {choosing.stages.length > MOST_STAGES && <p class="quiet">The graph shows the last {MOST_STAGES} stages.</p>}
      <div ref={frame} class="graph">
        <div style={{ width: `${placed.width}px`, height: `${placed.height}px`, zoom: `${zoom}` }}>
          <svg width={placed.width} height={placed.height} aria-hidden="true">
            <marker id="arrow" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="6" markerHeight="6" orient="auto">
              <path d="M0 0L8 4L0 8z" />
            </marker>
            {shape.edges.map(({ key, kind }) => (
              <path
                key={key}
                class={`edge ${kind}`}
                d={curve(placed.edges.get(key)?.points)}
                marker-end="url(#arrow)"
              />
            ))}
          </svg>
          {shape.edges.map((edge) => (
            <EdgeLabel key={edge.key} edge={edge} at={placed.edges.get(edge.key) as Point} />
          ))}
          {shape.nodes.map((node) => (
            <Box key={node.key} node={node} at={placed.nodes.get(node.key) as Point} {...choosing} />
          ))}
        </div>
      </div>
    </div>
  );
}

const centredAt = ({ x, y }: Point) => ({ left: `${x}px`, top: `${y}px` });

function curve([first, ...rest]: Point[] = []): string {
  const bends = rest.map(({ x, y }, n) => {
    const next = rest[n + 1];
    return next ? `Q${x} ${y} ${(x + next.x) / 2} ${(y + next.y) / 2}` : `L${x} ${y}`;
  });
  return `M${first.x} ${first.y}${bends.join('')}`;
}

function EdgeLabel({ edge: { kind, writer }, at }: { edge: GraphEdge; at: Point }) {
  return (
    <div class="edge-label" style={centredAt(at)}>
      <span class="quiet">
        {KINDS[kind]} {writer && formatBytes(writer.bytesWritten)}
      </span>
      {writer && <span>{counted(writer.recordsWritten, 'record')}</span>}
    </div>
  );
}

function Box({ node: { stage, outside }, at, chosen, onChoose, now }: Choosing & { node: GraphNode; at: Point }) {
  const style = { ...centredAt(at), width: `${NODE.width}px`, height: `${NODE.height}px` };
  const { operator, site } = splitName(stage?.name ?? 'An earlier stage');
  if (!stage || outside) {
    return (
      <div class="node outside" style={style}>
        <b>{operator}</b>
        <code>{shortSite(site)}</code>
        <span class="quiet">{stage && `stage ${stage.id}, `}reused</span>
      </div>
    );
  }
  const steps = stage.operators
    .map(({ operator, name }) => name ?? operator)
    .filter((step, n, all) => step !== all[n - 1]);
  return (
    <button
      type="button"
      class={`node ${stage.status}`}
      style={style}
      title={stage.name}
      aria-pressed={stage === chosen}
      onClick={() => onChoose(stage.id)}
    >
      <span>
        <Sign status={stage.status} /> <b>{operator}</b> {stage.preview && <span class="quiet">look-ahead</span>}
      </span>
      <code>{shortSite(site)}</code>
      <span class="quiet">{steps.join(' › ')}</span>
      <span class="quiet">
        #{stage.id} · {formatDuration(durationOf(stage, now))} ·{' '}
        {stage.tasksDone < stage.tasks && `${stage.tasksDone}/`}
        {counted(stage.tasks, 'task')}
      </span>
      {stage.status === 'running' && (
        <span class="done" style={{ width: `${(100 * stage.tasksDone) / stage.tasks}%` }} />
      )}
    </button>
  );
}
