import { classDirectory } from '@threadfold/closure';
import { type Batch, type SkippedRecord, show, ThreadfoldError } from '@threadfold/codec';
import type { RejectWriter } from '../connector.ts';
import { reasonOf } from '../failure.ts';
import type { Origin, Task } from '../plan.ts';
import { connectorWith } from './connectors.ts';
import type { FileBatches } from './failure-context.ts';
import { MOST_EXAMPLES } from './notices.ts';

/** The row of a loop's input from which a record was made. */
export interface InputRow {
  batch: Batch | undefined;
  index: number;
}

/** The error of a job that has skipped more than the context's `maxBadRecords`. */
export function tooManySkipped(limit: number, [first]: SkippedRecord[]): ThreadfoldError {
  const at = (place: SkippedRecord['source']) => (place?.line ? `${place.file}, line ${place.line}` : place?.file);
  const where = [at(first.source), first.operator && `in ${first.operator} at ${at(first.site)}`].filter(Boolean);
  return new ThreadfoldError(
    'TOO_MANY_BAD_RECORDS',
    `The job has skipped more than ${limit.toLocaleString('en-US')} records, which is the context's maxBadRecords. Mend the input or the function, or raise that limit. One was skipped at ${where.join(', ')}: ${first.reason}`,
  );
}

/** The records that one task leaves out: counted, and saved if the context says where. */
export class Skipped {
  readonly summary = { count: 0, examples: [] as SkippedRecord[] };
  readonly #file: RejectWriter | undefined;

  constructor(
    { rejects, partition }: Task,
    private readonly fileBatches: FileBatches,
  ) {
    this.#file = rejects && connectorWith('openRejects', rejects.connector).openRejects(rejects.target, partition);
  }

  /** `whole` has what an example cuts short. */
  byReader(found: SkippedRecord, whole: object): void {
    const { file, line } = found;
    const example = { ...found, source: { file, ...(line && { line }) } };
    if (this.summary.count++ < MOST_EXAMPLES) this.summary.examples.push(example);
    this.#file?.add({ ...example, ...whole });
  }

  /** The engine's own errors are no fault of a record's, and are thrown on. */
  byFunction(record: unknown, error: unknown, { operator, site }: Origin, row?: InputRow): void {
    if (error instanceof ThreadfoldError) throw error;
    const isExample = this.summary.count++ < MOST_EXAMPLES;
    if (!isExample && !this.#file) return;
    const [code, source] = [site && { file: site.file, line: site.line }, row && this.#sourceOf(row, isExample)];
    const places = { ...(source && { source }), ...(code && { site: code }) };
    const found = { operator, file: '', ...code, ...places, reason: reasonOf(error) };
    if (isExample) this.summary.examples.push({ ...found, text: show(record) });
    this.#file?.addRecord(found, record);
  }

  finish(): unknown {
    return this.#file?.finish();
  }

  discard(): void {
    this.#file?.discard();
  }

  /** Finding a line means reading the file again, which only the examples are worth. */
  #sourceOf({ batch, index }: InputRow, needsLine: boolean): SkippedRecord['source'] {
    const read = batch && this.fileBatches.get(batch);
    if (!read?.file) return undefined;
    const { scan, file, first, rows } = read;
    const record = { path: file.path, ordinal: first + (rows ? rows[index] : index) - file.first };
    const connector = connectorWith('read', scan.connector);
    const line = needsLine && connector.lineOf?.(scan.table, scan.split, record, classDirectory);
    return { file: file.path, ...(line && { line }) };
  }
}
