// k-means clustering. The points are cached, and each round's closure carries the centres as they are then.
//   threadfold submit k-means.ts [points.csv [k]]     with the columns x and y
import { Context } from 'threadfold';
import { noise, seededRandom } from './support/random.ts';
import { printTable } from './support/table.ts';

type Point = { x: number; y: number };

const MOST_ROUNDS = 100;
const distance = (a: Point, b: Point) => Math.hypot(a.x - b.x, a.y - b.y);

function nearest(point: Point, centres: Point[]): number {
  let best = 0;
  for (let n = 1; n < centres.length; n++) if (distance(point, centres[n]) < distance(point, centres[best])) best = n;
  return best;
}

function samplePoints(): Point[] {
  console.log('No file given, so these are synthetic points around (1, 1), (5, 9) and (10, 2).\n');
  const random = seededRandom(677);
  const around = (x: number, y: number) =>
    Array.from({ length: 10_000 }, () => ({ x: x + noise(random), y: y + noise(random) }));
  return [...around(1, 1), ...around(5, 9), ...around(10, 2)];
}

const [path, given = '3'] = process.argv.slice(2);
const k = Number(given);
if (!Number.isInteger(k) || k < 1) throw new Error(`k must be a whole number of at least 1, but it is "${given}".`);

await using sc = new Context();
const points = (
  path ? sc.csvFile(path, { columns: { x: 'number', y: 'number' } }) : sc.parallelize(samplePoints())
).cache();

// Starting from points that are far apart keeps two centres from sharing one cluster.
let centres = [await points.first()];
while (centres.length < k) centres.push(await points.max((point) => distance(point, centres[nearest(point, centres)])));

for (let round = 1; ; round++) {
  const totals = await points
    .map((point) => [nearest(point, centres), { x: point.x, y: point.y, count: 1 }])
    .reduceByKeyLocally((a, b) => ({ x: a.x + b.x, y: a.y + b.y, count: a.count + b.count }));
  const clusters = [...totals.values()]
    .map(({ x, y, count }) => ({ x: x / count, y: y / count, count }))
    .sort((a, b) => a.x - b.x);
  const settled = clusters.every((cluster) => distance(cluster, centres[nearest(cluster, centres)]) < 1e-9);
  centres = clusters;
  if (!settled && round < MOST_ROUNDS) continue;

  console.log(`${clusters.length} clusters, ${settled ? 'settled' : 'still moving'} after ${round} rounds\n`);
  printTable(clusters.map(({ x, y, count }) => ({ x: x.toFixed(2), y: y.toFixed(2), points: count })));
  break;
}
