import { DIMENSIONS, type Job, type Loop, type Point } from './definitions.ts';
import { readPoints } from './reading.ts';

const [CLUSTERS, ROUNDS] = [8, 10];

const squaredDistance = (a: number[], b: number[]) => a.reduce((sum, x, d) => sum + (x - b[d]) ** 2, 0);

function closest(point: number[], centres: number[][]): number {
  let [best, least] = [0, Infinity];
  for (let n = 0; n < centres.length; n++) {
    const distance = squaredDistance(point, centres[n]);
    if (distance < least) [best, least] = [n, distance];
  }
  return best;
}

export const job: Job = async (sc, files) => {
  const points = sc
    .jsonFile<Point>(files.points)
    .map((point) => point.features)
    .cache();
  const centres = await points.take(CLUSTERS);
  for (let round = 0; round < ROUNDS; round++) {
    const totals = await points
      .map((point): [number, { sum: number[]; count: number }] => [closest(point, centres), { sum: point, count: 1 }])
      .reduceByKey((a, b) => ({ sum: a.sum.map((x, d) => x + b.sum[d]), count: a.count + b.count }))
      .collect();
    for (const [n, { sum, count }] of totals) centres[n] = sum.map((x) => x / count);
  }
  return centres.flat();
};

export const loop: Loop = async (files) => {
  const { features } = await readPoints(files.points);
  const centres = Float64Array.from(features.slice(0, CLUSTERS * DIMENSIONS));
  for (let round = 0; round < ROUNDS; round++) {
    const [sums, counts] = [new Float64Array(centres.length), new Float64Array(CLUSTERS)];
    for (let start = 0; start < features.length; start += DIMENSIONS) {
      let best = 0;
      for (let n = 0, least = Infinity; n < CLUSTERS; n++) {
        let distance = 0;
        for (let d = 0; d < DIMENSIONS; d++) distance += (features[start + d] - centres[n * DIMENSIONS + d]) ** 2;
        if (distance >= least) continue;
        least = distance;
        best = n;
      }
      counts[best]++;
      for (let d = 0; d < DIMENSIONS; d++) sums[best * DIMENSIONS + d] += features[start + d];
    }
    for (let at = 0; at < sums.length; at++) centres[at] = sums[at] / counts[Math.floor(at / DIMENSIONS)];
  }
  return [...centres];
};
