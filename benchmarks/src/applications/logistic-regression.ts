import { DIMENSIONS, type Job, type Loop, type Point } from './definitions.ts';
import { readPoints } from './reading.ts';

const ROUNDS = 20;

const dot = (a: number[], b: number[]) => a.reduce((sum, x, d) => sum + x * b[d], 0);
const sigmoid = (x: number) => 1 / (1 + Math.exp(-x));

export const job: Job = async (sc, files) => {
  const points = sc.jsonFile<Point>(files.points).cache();
  const count = await points.count();
  let weights: number[] = new Array(DIMENSIONS).fill(0);
  for (let round = 0; round < ROUNDS; round++) {
    const gradient = await points
      .map(({ label, features }) => {
        const error = sigmoid(dot(weights, features)) - label;
        return features.map((x) => x * error);
      })
      .reduce((a, b) => a.map((x, d) => x + b[d]));
    weights = weights.map((weight, d) => weight - gradient[d] / count);
  }
  return weights;
};

export const loop: Loop = async (files) => {
  const { labels, features } = await readPoints(files.points);
  const weights = new Float64Array(DIMENSIONS);
  for (let round = 0; round < ROUNDS; round++) {
    const gradient = new Float64Array(DIMENSIONS);
    for (let n = 0; n < labels.length; n++) {
      let product = 0;
      for (let d = 0; d < DIMENSIONS; d++) product += weights[d] * features[n * DIMENSIONS + d];
      const error = sigmoid(product) - labels[n];
      for (let d = 0; d < DIMENSIONS; d++) gradient[d] += features[n * DIMENSIONS + d] * error;
    }
    for (let d = 0; d < DIMENSIONS; d++) weights[d] -= gradient[d] / labels.length;
  }
  return [...weights];
};
