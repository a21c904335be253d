import { accessSync, constants, mkdirSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { pageHtml, type Report } from '@threadfold/ui';
import { UsageError } from '../failure.ts';

/** Fails before the job starts, not after it. The path it gives holds even if the job changes folder. */
export function checkReportFile(given: string): string {
  if (!/\.(html?|json)$/i.test(given))
    throw new UsageError(`--report must be a file ending in .html or .json, not '${given}'.`);
  const file = resolve(given);
  try {
    mkdirSync(dirname(file), { recursive: true });
    accessSync(dirname(file), constants.W_OK);
  } catch (error) {
    throw new UsageError(`--report cannot write '${given}': ${(error as Error).message}`);
  }
  if (statSync(file, { throwIfNoEntry: false })?.isDirectory())
    throw new UsageError(`--report cannot write '${given}', which is a folder.`);
  return file;
}

/** An earlier report is replaced whole or not at all. */
export function writeReport(file: string, report: Report): void {
  const text = /\.json$/i.test(file) ? `${JSON.stringify(report, null, 2)}\n` : pageHtml(report);
  const draft = `${file}.${process.pid}.tmp`;
  try {
    writeFileSync(draft, text);
    renameSync(draft, file);
  } finally {
    rmSync(draft, { force: true });
  }
}
