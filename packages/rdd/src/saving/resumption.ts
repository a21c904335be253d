import { createHash } from 'node:crypto';
import { deserialize, serialize } from 'node:v8';
import type { TaskOutput } from '@threadfold/engine';
import type { Journal, PendingOutput, WrittenPart } from '@threadfold/io';
import type { Dataset } from '../lineage/dataset.ts';
import type { Node } from '../lineage/node.ts';
import type { Job } from '../scheduling/job.ts';
import { type Identity, identityOf } from './identity.ts';

const VERSION = 1;
const CHECKSUM_BYTES = 32;

/** Of a shuffle whose functions may give other records each time. */
type ShuffleMark = { counts: string; checksums?: string } | undefined;

/** What the journal says of one finished partition. Each note stands alone, so those of two runs are never taken for one's. */
interface Note {
  version: number;
  partition: number;
  identity: Identity & { options: string };
  shuffles: ShuffleMark[];
  part: WrittenPart;
  seals: (string | undefined)[];
  skipped: TaskOutput['skipped'];
}

const sha256 = (content: string | Uint8Array) => createHash('sha256').update(content).digest();

/** Finds the partitions that an earlier run of a save has finished, and notes those that this one does. */
export class Resumption {
  #kept: Note[] = [];
  /** The mark of a complete shuffle, by its id. */
  readonly #marks = new Map<number, ShuffleMark>();

  private constructor(
    private readonly job: Job,
    private readonly output: PendingOutput,
    private readonly identity: Note['identity'],
    private readonly datasets: Dataset[],
  ) {}

  static async begin(job: Job, node: Node, output: PendingOutput): Promise<Resumption> {
    const journal = output.journal as Journal;
    // Even if the input cannot be read this time, earlier work stays.
    output.isWorthKeeping = true;
    const notes = journal.read().flatMap((bytes) => noteIn(bytes) ?? []);
    output.isWorthKeeping = notes.length > 0;
    job.resumedPartitions = 0;
    const { identity, datasets, hasAccumulators } = await identityOf(job, node);
    const { overwrite: _, resume: __, s3: ___, ...settings } = output.settings;
    const options = JSON.stringify([output.target.format, Object.entries(settings).sort()]);
    const resumption = new Resumption(job, output, { ...identity, options }, datasets);
    resumption.#keep(notes, node.partitions);
    if (hasAccumulators && job.resumedPartitions > 0)
      resumption.#say('its accumulators miss what the finished partitions added');
    return resumption;
  }

  /** By partition. */
  get finishedParts(): WrittenPart[] {
    const parts: WrittenPart[] = [];
    for (const { partition, part } of this.#kept) parts[partition] = part;
    return parts;
  }

  note(partition: number, { part, skipped, notes }: TaskOutput): void {
    if (!part || notes.needsOrder) return;
    const journal = this.output.journal as Journal;
    const receipts = part.pieces.map(({ receipt }) => receipt);
    const [seals, shuffles] = [receipts.map((receipt) => journal.sealOf(receipt)), this.#shuffleMarks()];
    const bytes = serialize({
      version: VERSION,
      partition,
      identity: this.identity,
      shuffles,
      part,
      seals,
      skipped,
    } satisfies Note);
    journal.write(String(partition), Buffer.concat([sha256(bytes), bytes]), receipts);
    this.output.isWorthKeeping = true;
  }

  /** Once the other partitions are written: gives the kept ones that do not fit with them, and counts the rest. */
  settle(): number[] {
    const now = this.#shuffleMarks();
    // If this run had nothing left to write, the notes must agree with each other.
    const marks = now.map((mark, n) => mark ?? this.#kept.find(({ shuffles }) => shuffles[n])?.shuffles[n]);
    const isStale = ({ shuffles }: Note) => marks.some((mark, n) => differ(mark, shuffles[n]));
    const [stale, kept] = [this.#kept.filter(isStale), this.#kept.filter((note) => !isStale(note))];
    const isRedone = stale.length > 0 && marks.some((mark, n) => mark && !now[n]);
    if (stale.length > 0)
      this.#say('a step before a shuffle gave other records this time, so the finished partitions are written again');
    for (const { skipped } of isRedone ? [] : kept) this.job.countSkipped(skipped);
    this.job.resumedPartitions = isRedone ? 0 : kept.length;
    return (isRedone ? this.#kept : stale).map(({ partition }) => partition);
  }

  #keep(notes: Note[], partitions: number): void {
    const journal = this.output.journal as Journal;
    const obstacles = notes.map((note) => this.#obstacleTo(note));
    const isIntact = ({ part, seals }: Note) =>
      part.pieces.every(({ receipt }, n) => seals[n] !== undefined && journal.sealOf(receipt) === seals[n]);
    this.#kept = notes.filter((note, n) => !obstacles[n] && isIntact(note)).sort((a, b) => a.partition - b.partition);
    this.job.resumedPartitions = this.#kept.length;
    const obstacle = obstacles.find(Boolean);
    if (obstacle) this.#say(`${obstacle} since the last run, so what that run had finished is written again`);
    if (this.#kept.length === 0) {
      journal.clear();
      this.output.isWorthKeeping = false;
    }
    const older = this.#kept.filter(({ identity }) => identity.finishing !== this.identity.finishing).length;
    if (older > 0)
      this.#say(
        `the code, or a value that it captures, has changed. ${older} of ${partitions} partitions stay as the earlier code wrote them. If the change affects those, save again with { resume: 'strict' } or without resume`,
      );
  }

  #obstacleTo({ version, identity }: Note): string | undefined {
    if (version !== VERSION) return 'threadfold has changed';
    const hasChanged = (name: keyof Note['identity']) => identity[name] !== this.identity[name];
    if (hasChanged('input')) return 'the input, or its number of partitions, has changed';
    if (hasChanged('options')) return "the save's options have changed";
    if (hasChanged('placing')) return 'the code before a shuffle, or a value that it captures, has changed';
    const isStrict = this.output.settings.resume === 'strict';
    return isStrict && hasChanged('finishing') ? 'the code, or a value that it captures, has changed' : undefined;
  }

  #shuffleMarks(): ShuffleMark[] {
    return this.datasets.map(({ id, node, purpose, contents }) => {
      if (purpose.kind !== 'shuffle' || contents?.sizes.size !== node.partitions || isRepeatable(this.datasets))
        return undefined;
      if (!this.#marks.has(id)) {
        const sizes = [...contents.sizes].sort(([a], [b]) => a - b).map(([, size]) => size);
        const hashOf = (name: 'records' | 'checksum') => sha256(sizes.map((size) => size[name]).join()).toString('hex');
        const isChecksummed = sizes.every(({ records, checksum }) => records === 0 || checksum !== undefined);
        this.#marks.set(id, { counts: hashOf('records'), checksums: isChecksummed ? hashOf('checksum') : undefined });
      }
      return this.#marks.get(id);
    });
  }

  #say(what: string): void {
    // Not `warnOnce`: it is news each time.
    process.stderr.write(`threadfold: warning: Resuming the save to ${this.output.path}: ${what}.\n`);
  }
}

/** A cache before a shuffle may be what is not. */
const isRepeatable = (datasets: Dataset[]) => datasets.every(({ contents }) => contents?.isRepeatable ?? true);

function differ(a: ShuffleMark, b: ShuffleMark): boolean {
  if (!a || !b) return false;
  return (
    a.counts !== b.counts || (a.checksums !== undefined && b.checksums !== undefined && a.checksums !== b.checksums)
  );
}

/** Undefined if a crash cut it short. */
function noteIn(stored: Uint8Array): Note | undefined {
  const bytes = stored.subarray(CHECKSUM_BYTES);
  if (!sha256(bytes).equals(stored.subarray(0, CHECKSUM_BYTES))) return undefined;
  try {
    return deserialize(bytes);
  } catch {
    // A newer Node wrote it.
    return undefined;
  }
}
