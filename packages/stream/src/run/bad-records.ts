// Saves a stream's skipped records in the context's `badRecordsPath`, exactly once.
//
// The records since the last checkpoint are stored in the next one's manifest, with the name of their file. That file is
// written when the checkpoint is complete. A restart writes it if it is missing.
import { below, fileSystemOf, newRejectStem } from '@threadfold/io';

export interface BadRecordsFile {
  name: string;
  text: string;
}

export function badRecordsFileOf(lines: string[]): BadRecordsFile | undefined {
  return lines.length > 0 ? { name: `${newRejectStem()}.jsonl`, text: `${lines.join('\n')}\n` } : undefined;
}

export function publishBadRecords(folder: string | undefined, file: BadRecordsFile | undefined): void {
  if (folder === undefined || !file) return;
  const [{ objects }, path] = [fileSystemOf(folder), below(folder, file.name)];
  if (!objects.stat(path)) objects.put(path, Buffer.from(file.text));
}
