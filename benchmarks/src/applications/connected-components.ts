// Label propagation: each vertex takes the least label among its neighbours, until none changes.
import { digest, EDGE_COLUMNS, type Job, type Loop } from './definitions.ts';
import { lengthFor, readColumns } from './reading.ts';

const weightOf = ([vertex, label]: [number, number]) => label * (1 + (vertex % 10));

export const job: Job = async (sc, files) => {
  const edges = sc
    .csvFile(files.edges, { columns: EDGE_COLUMNS })
    .flatMap(({ from, to }): [number, number][] => [
      [from, to],
      [to, from],
    ])
    .cache();
  let labels = edges
    .keys()
    .distinct()
    .map((vertex): [number, number] => [vertex, vertex])
    .cache();
  for (let changes = 1; changes > 0; ) {
    const next = edges
      .join(labels)
      .values()
      .union(labels)
      .reduceByKey((a, b) => Math.min(a, b))
      .cache();
    changes = await next
      .join(labels)
      .filter(([, [now, before]]) => now !== before)
      .count();
    labels = next;
  }
  return digest(await labels.collect(), weightOf);
};

export const loop: Loop = async (files) => {
  const [from, to] = await readColumns(files.edges, 2);
  let labels = new Int32Array(lengthFor(from, to)).fill(-1);
  for (const ends of [from, to]) for (const vertex of ends) labels[vertex] = vertex;
  for (let isChanged = true; isChanged; ) {
    const [before, next] = [labels, labels.slice()];
    for (let edge = 0; edge < from.length; edge++) {
      next[to[edge]] = Math.min(next[to[edge]], before[from[edge]]);
      next[from[edge]] = Math.min(next[from[edge]], before[to[edge]]);
    }
    isChanged = next.some((label, vertex) => label !== before[vertex]);
    labels = next;
  }
  return digest(
    [...labels.entries()].filter(([, label]) => label >= 0),
    weightOf,
  );
};
