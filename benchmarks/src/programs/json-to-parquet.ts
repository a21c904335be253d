// Converts a JSON Lines file to Parquet, and then checks the result. Arguments: stream or batch, the file.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Context, jsonLinesSource, parquetSink } from 'threadfold';
import type { Event } from '../streams/workload.ts';

const [mode, path] = process.argv.slice(2);
const folder = mkdtempSync(join(tmpdir(), 'threadfold-bench-'));
const output = join(folder, 'events');
const began = performance.now();
const sc = new Context();
const checkpoint = { dir: join(folder, 'state'), every: '1s' } as const;
if (mode === 'stream') await sc.stream(jsonLinesSource<Event>(path)).sinkTo(parquetSink(output), { checkpoint });
else await sc.jsonFile<Event>(path).saveAsParquetFile(output);
const milliseconds = performance.now() - began;

const saved = sc.parquetFile<Event>(output);
const answer = [await saved.count(), await saved.map(({ time, value }) => (time % 1000) + value).sum()];
rmSync(folder, { recursive: true });
console.log(JSON.stringify({ answer, times: [milliseconds] }));
