import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { warnOnce } from '@threadfold/closure';
import { AppendedFile, misleadingName, textOf, toJson } from '@threadfold/io';
import { flag, invalid, optionsOf, originOf, text } from '../arguments.ts';
import { exclusive } from '../connectors.ts';
import type { Sink } from '../types.ts';

export interface FileSinkOptions {
  /** `'json'` writes JSON Lines; `'text'` writes strings as they are. Default: `'json'`. */
  format?: 'json' | 'text';
  /** Replace a file that has content. A stream that resumes from a checkpoint always appends. */
  overwrite?: boolean;
}

/**
 * Appends a line for each result to a local file. With checkpoints, lines appear as each checkpoint completes, and
 * exactly once however often the stream is killed.
 * @example
 * await sc.stream([{ n: 1 }]).sinkTo(fileSink('results.jsonl'));
 */
export function fileSink(path: string | URL, options?: FileSinkOptions): Sink<unknown> {
  const origin = originOf('fileSink');
  const { format = 'json', overwrite } = optionsOf(options, ['format', 'overwrite'], origin);
  if (format !== 'json' && format !== 'text') throw invalid(origin, 'format', "'json' or 'text'", format);
  const file = resolve(path instanceof URL ? fileURLToPath(path) : text(path, 'the path', origin));
  const warning = misleadingName(file, format, {}, { csv: "{ format: 'text' } and map each result to a line" });
  if (warning) warnOnce(warning);
  return exclusive(
    new AppendedFile(file, format === 'json' ? toJson : textOf, flag(overwrite, 'overwrite', origin)),
    file,
  );
}
