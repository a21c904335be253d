// Reads the input files for the one-thread loops.
import { forEachLine, forEachRow } from '../programs/lines.ts';
import { DIMENSIONS, type Point } from './definitions.ts';

export function forEachRecord<T>(path: string, visit: (record: T) => void): Promise<void> {
  return forEachLine(path, (line) => visit(JSON.parse(line)));
}

/** The features of all points lie in one array, point after point. */
export async function readPoints(path: string): Promise<{ labels: number[]; features: number[] }> {
  const [labels, features]: number[][] = [[], []];
  await forEachRecord<Point>(path, (point) => {
    labels.push(point.label);
    for (let d = 0; d < DIMENSIONS; d++) features.push(point.features[d]);
  });
  return { labels, features };
}

/** The columns of a CSV file of numbers. */
export async function readColumns(path: string, width: number): Promise<number[][]> {
  const columns = Array.from({ length: width }, (): number[] => []);
  await forEachRow(path, (cells) => {
    for (let n = 0; n < width; n++) columns[n].push(Number(cells[n]));
  });
  return columns;
}

/** The length of an array that these ids can index. */
export function lengthFor(...columns: number[][]): number {
  let largest = -1;
  for (const ids of columns) for (const id of ids) if (id > largest) largest = id;
  return largest + 1;
}
