// A table's state at one version: the latest checkpoint that is not after it, with the later commits replayed on top.
import { ThreadfoldError } from '@threadfold/codec';
import { corruptFile } from '@threadfold/io';
import {
  type Action,
  type AddFile,
  fileKeyOf,
  type Metadata,
  type Protocol,
  type RemoveFile,
} from '../protocol/actions.ts';
import { checkReadable } from '../protocol/features.ts';
import { definitionOf, type TableDefinition } from '../protocol/table.ts';
import { readCheckpoint } from './checkpoint-reader.ts';
import type { Checkpoint, DeltaLog, LogListing } from './log-files.ts';

export class Snapshot {
  version = -1;
  /** The version of the checkpoint that it started from, or 0. */
  checkpointVersion = 0;
  /** The table's files in the order in which they were added, by `fileKeyOf`. */
  readonly files = new Map<string, AddFile>();
  /** The tombstones and the domains are complete only if the snapshot was opened with `isComplete`. */
  readonly tombstones = new Map<string, RemoveFile>();
  readonly transactions = new Map<string, Action>();
  readonly domains = new Map<string, Action>();
  #protocol: Protocol | undefined;
  #metadata: Metadata | undefined;
  #table: TableDefinition | undefined;

  private constructor(readonly log: DeltaLog) {}

  /** Undefined if the folder has no table. Without a `version`, it is the latest. */
  static open(
    log: DeltaLog,
    { version, isComplete = false }: { version?: number; isComplete?: boolean } = {},
  ): Snapshot | undefined {
    const hinted = log.hintedCheckpoint();
    const recent = hinted > 0 && hinted <= (version ?? Infinity) ? log.list(hinted) : undefined;
    const hasCheckpoint = recent?.checkpoints.some((each) => each.version <= (version ?? Infinity));
    const listing = recent && hasCheckpoint ? recent : log.list();
    const latest = latestIn(listing);
    if (latest < 0) return undefined;
    if (version !== undefined && version > latest)
      throw new ThreadfoldError(
        'VERSION_NOT_FOUND',
        `${log.tablePath} has no version ${version}. Its latest is ${latest}.`,
      );
    const snapshot = new Snapshot(log);
    const wanted = version ?? latest;
    snapshot.#startAt(
      listing.checkpoints.findLast((each) => each.version <= wanted),
      isComplete,
    );
    while (snapshot.version < wanted)
      if (!snapshot.#applyNext()) throw missingCommit(log, snapshot.version + 1, wanted);
    checkReadable(snapshot.table);
    return snapshot;
  }

  get table(): TableDefinition {
    if (!this.#protocol || !this.#metadata)
      throw corruptFile(this.log.folder, "lacks the table's protocol or metadata");
    this.#table ??= definitionOf(this.log.tablePath, this.#protocol, this.#metadata);
    return this.#table;
  }

  /** Moves on to the latest version. */
  catchUp(): void {
    while (this.#applyNext());
    checkReadable(this.table);
  }

  #startAt(checkpoint: Checkpoint | undefined, isComplete: boolean): void {
    if (!checkpoint) return;
    this.#apply(readCheckpoint(this.log, checkpoint, isComplete));
    this.version = this.checkpointVersion = checkpoint.version;
  }

  #applyNext(): boolean {
    const actions = this.log.readCommit(this.version + 1);
    if (!actions) return false;
    this.#apply(actions);
    this.version++;
    return true;
  }

  /** The actions of one commit have no order. A file that it both removes and adds is kept. */
  #apply(actions: Action[]): void {
    for (const { remove } of actions) {
      if (!remove) continue;
      this.files.delete(fileKeyOf(remove));
      this.tombstones.set(fileKeyOf(remove), remove);
    }
    for (const action of actions) {
      const { add, metaData, protocol, txn, domainMetadata } = action;
      if (add) {
        const key = fileKeyOf(add);
        this.files.set(key, add);
        this.tombstones.delete(key);
      } else if (metaData) [this.#metadata, this.#table] = [metaData, undefined];
      else if (protocol) [this.#protocol, this.#table] = [protocol, undefined];
      else if (txn) this.transactions.set(txn.appId, action);
      else if (domainMetadata?.removed) this.domains.delete(domainMetadata.domain);
      else if (domainMetadata) this.domains.set(domainMetadata.domain, action);
    }
  }
}

const latestIn = ({ commits, checkpoints }: LogListing) =>
  Math.max(commits.at(-1) ?? -1, checkpoints.at(-1)?.version ?? -1);

/** The first version that can still be rebuilt. */
export const earliestIn = ({ commits, checkpoints }: LogListing) => (commits[0] === 0 ? 0 : checkpoints[0]?.version);

function missingCommit(log: DeltaLog, missing: number, wanted: number): ThreadfoldError {
  const earliest = earliestIn(log.list());
  if (earliest === undefined || earliest <= wanted)
    return corruptFile(log.commitPath(missing), `is missing, so version ${wanted} of its table cannot be read`);
  return new ThreadfoldError(
    'VERSION_NOT_FOUND',
    `Version ${wanted} of ${log.tablePath} has been removed from its log. The earliest that is left is ${earliest}.`,
  );
}
