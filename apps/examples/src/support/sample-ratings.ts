import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { noise, seededRandom } from './random.ts';

const USERS = 1000;
const MOVIES = 500;
const RATINGS = 200_000;

/** Writes a made-up ratings.csv and movies.csv in MovieLens's format, to a folder that lasts until the job ends. */
export function writeSampleRatings(): { ratings: string; movies: string } {
  const random = seededRandom(677);
  const below = (bound: number) => Math.floor(random() * bound);
  const generosity = Array.from({ length: USERS }, () => 0.4 * noise(random));
  const quality = Array.from({ length: MOVIES }, () => 3.4 + 0.4 * noise(random));

  const ratings = Array.from({ length: RATINGS }, () => {
    const [user, movie] = [below(USERS), below(MOVIES)];
    const halfStars = Math.round(2 * (quality[movie] + generosity[user] + 0.8 * noise(random)));
    return `${user + 1},${movie + 1},${Math.min(10, Math.max(1, halfStars)) / 2},${1e9 + below(5e8)}`;
  });
  const movies = quality.map((_, movie) => `${movie + 1},Sample movie ${movie + 1} (${1950 + below(70)}),Drama`);

  const folder = mkdtempSync(join(tmpdir(), 'threadfold-sample-'));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  const write = (name: string, header: string, lines: string[]) => {
    writeFileSync(join(folder, name), `${header}\n${lines.join('\n')}\n`);
    return join(folder, name);
  };
  console.log("No file given, so this is a synthetic sample in MovieLens's format.\n");
  return {
    ratings: write('ratings.csv', 'userId,movieId,rating,timestamp', ratings),
    movies: write('movies.csv', 'movieId,title,genres', movies),
  };
}
