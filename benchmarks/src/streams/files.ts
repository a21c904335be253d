import { appendFileSync, existsSync, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { TOOLS } from '../harness/paths.ts';

/** Writes the values as JSON Lines in the ignored folder, on first use. */
export function jsonLinesFile(name: string, values: Iterable<unknown>): string {
  const path = join(TOOLS, 'bench-data', `${name}.jsonl`);
  if (existsSync(path)) return path;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.partial`, '');
  let text = '';
  for (const value of values) {
    text += `${JSON.stringify(value)}\n`;
    if (text.length < 1 << 20) continue;
    appendFileSync(`${path}.partial`, text);
    text = '';
  }
  appendFileSync(`${path}.partial`, text);
  renameSync(`${path}.partial`, path);
  return path;
}
