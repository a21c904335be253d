import { inspect } from 'node:util';
import { toJson } from '../json/stringify.ts';
import type { FileStaging, StagedName, WritableFile } from '../storage/file-system.ts';
import { fileSystemOf } from '../storage/locate.ts';

const FLUSH_CHARACTERS = 1 << 18;
const IN_FULL = { depth: 100, maxArrayLength: null, maxStringLength: null, breakLength: Infinity };

/** Where one stage's tasks put the records that they skip. */
export interface RejectTarget {
  place: string;
  stem: string;
}

/** A name that sorts by time, and that no other stage or run has. */
export const newRejectStem = () =>
  `${new Date().toISOString().replace(/[:.]/g, '-')}-${crypto.randomUUID().slice(0, 8)}`;

/** Adds the skipped record to its entry. One that JSON cannot hold is saved as Node prints it. */
export const withRecord = (entry: object, record: unknown): object =>
  isWritable(record) ? { ...entry, record } : { ...entry, text: inspect(record, IN_FULL) };

/** On the driver. */
export function stageRejectFiles(folder: string): FileStaging & RejectTarget {
  const stem = newRejectStem();
  return { ...fileSystemOf(folder).stageFiles(folder, stem), stem };
}

/** One attempt's skipped records, as JSON Lines. It is made when there is one. */
export class RejectFile {
  readonly #name: string;
  #file: WritableFile | undefined;
  #pending = '';

  constructor(
    private readonly target: RejectTarget,
    partition: number,
  ) {
    this.#name = `${target.stem}-part-${String(partition).padStart(5, '0')}.jsonl`;
  }

  add(entry: object): void {
    this.#pending += `${toJson(entry)}\n`;
    if (this.#pending.length >= FLUSH_CHARACTERS) this.#flush();
  }

  addRecord(entry: object, record: unknown): void {
    this.add(withRecord(entry, record));
  }

  finish(): StagedName | undefined {
    if (this.#pending) this.#flush();
    return this.#file && { name: this.#name, receipt: this.#file.finish() };
  }

  discard(): void {
    this.#file?.discard();
  }

  #flush(): void {
    const { place } = this.target;
    this.#file ??= fileSystemOf(place).create(place, this.#name, crypto.randomUUID());
    this.#file.write(Buffer.from(this.#pending));
    this.#pending = '';
  }
}

function isWritable(record: unknown): boolean {
  try {
    return record !== undefined && toJson(record) !== '';
  } catch {
    return false;
  }
}
