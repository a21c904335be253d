// The text of `stream.explain()`: the vertices of the physical plan in order, with their ids and the threads that run them.
import { describeOrigin } from '@threadfold/engine';
import type { Job } from './job.ts';
import { needsWorkers } from './parallelism.ts';
import { planOf } from './planner.ts';
import type { Placement, Vertex } from './vertex.ts';

const PLACES: Record<Placement, string> = {
  main: 'main thread',
  first: 'one worker',
  workers: 'every worker',
  all: 'any thread',
};

export function explain(job: Job): string {
  const { vertices } = planOf(job, { hasWorkers: needsWorkers(job), optimizes: true, isCheckpointed: true });
  const rows = vertices.flatMap((vertex, index) => {
    const isOperator =
      ['source', 'eventTime', 'mapAsync', 'keyed'].includes(vertex.kind) ||
      (vertex.kind === 'union' && !vertex.name.includes('.'));
    const id = isOperator ? job.descriptions.get(job.nodes[Number(vertex.name)])?.id : undefined;
    const steps =
      'steps' in vertex
        ? vertex.steps.map(({ origin, alternatives }) =>
            alternatives ? 'drop what no branch keeps' : describeOrigin(origin),
          )
        : [];
    const [first, ...more] = vertex.kind === 'steps' ? steps : [workOf(vertex), ...steps];
    const inputs = vertex.inputs.map((input) => input + 1).join(', ');
    return [
      [String(index + 1), inputs, PLACES[vertex.place], id ?? '', first],
      ...more.map((step) => ['', '', '', '', step]),
    ];
  });
  const table = [['#', 'from', 'runs on', 'id', 'operator'], ...rows];
  const widths = table[0].map((_, column) => Math.max(...table.map((row) => row[column].length)));
  return table
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column]))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

function workOf(vertex: Vertex): string {
  if (vertex.kind === 'union') {
    const { name, keyed, origin } = vertex;
    const inputs = name.endsWith('.sides')
      ? "the join's inputs"
      : name.includes('.')
        ? 'the partitions'
        : describeOrigin(origin);
    if (keyed) return `merge the watermarks of ${inputs}`;
    return name.includes('.') ? `merge ${inputs}` : inputs;
  }
  const exchanges: Partial<Record<Vertex['kind'], string>> = {
    rebalance: 'rebalance',
    combine: 'combine the elements of each key and window',
    global: 'send to one thread',
    partition: 'send to the workers by key',
    orderedMerge: "merge the workers' results in order",
    sink: 'sink',
  };
  return exchanges[vertex.kind] ?? describeOrigin(vertex.origin);
}
