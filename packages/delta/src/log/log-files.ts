// The files of a table's `_delta_log` folder:
//
//   00000000000000000012.json                                        the commit of version 12
//   00000000000000000010.checkpoint.parquet                          the whole state at version 10,
//   00000000000000000010.checkpoint.0000000001.0000000003.parquet    or one of its three parts,
//   00000000000000000010.checkpoint.<uuid>.json (or .parquet)        or a form that may list its files in `_sidecars`
//   _last_checkpoint                                                 a hint that spares listing the older names
import { below, corruptFile, fileSystemOf, type ObjectStore, type S3Options } from '@threadfold/io';
import type { Action } from '../protocol/actions.ts';

export interface Checkpoint {
  version: number;
  names: string[];
}

/** Both lists are in ascending order. Checkpoints that lack a part are left out. */
export interface LogListing {
  commits: number[];
  checkpoints: Checkpoint[];
}

const DIGITS = 20;
const CHECKPOINT = /^\d{20}\.checkpoint(?:\.parquet|\.\d{10}\.(\d{10})\.parquet|\.[^.]+\.(?:json|parquet))$/;

export const versionName = (version: number) => String(version).padStart(DIGITS, '0');

export class DeltaLog {
  readonly folder: string;
  readonly objects: ObjectStore;

  constructor(
    readonly tablePath: string,
    readonly s3: S3Options | undefined,
  ) {
    this.folder = below(tablePath, '_delta_log');
    this.objects = fileSystemOf(tablePath, s3).objects;
  }

  pathOf(name: string): string {
    return below(this.folder, name);
  }

  commitPath(version: number): string {
    return this.pathOf(`${versionName(version)}.json`);
  }

  /** The versions from `first` on. */
  list(first = 0): LogListing {
    const commits: number[] = [];
    const parts = new Map<string, Checkpoint & { count: number }>();
    for (const name of this.objects.namesIn(this.folder, first > 0 ? versionName(first) : undefined)) {
      const version = Number(name.slice(0, DIGITS));
      if (name.length === DIGITS + '.json'.length && name.endsWith('.json') && version >= 0) commits.push(version);
      else if (CHECKPOINT.test(name)) {
        const count = CHECKPOINT.exec(name)?.[1];
        const id = count ? `${version} of ${count}` : name;
        if (!parts.has(id)) parts.set(id, { version, names: [], count: Number(count ?? 1) });
        parts.get(id)?.names.push(name);
      }
    }
    return { commits, checkpoints: [...parts.values()].filter(({ names, count }) => names.length === count) };
  }

  /** The version in `_last_checkpoint`, or 0. The hint may be stale or damaged. */
  hintedCheckpoint(): number {
    const text = this.objects.get(this.pathOf('_last_checkpoint'))?.toString();
    return Number(/"version"\s*:\s*(\d{1,15})\b/.exec(text ?? '')?.[1] ?? 0);
  }

  /** Undefined if there is no such commit. */
  readCommit(version: number): Action[] | undefined {
    return this.readActions(this.commitPath(version));
  }

  readActions(path: string): Action[] | undefined {
    const lines = this.objects.get(path)?.toString().split('\n');
    const actions = lines?.flatMap((line, n) => (line.trim() === '' ? [] : parseAction(line, path, n + 1)));
    // Every commit has an action, so an empty one has lost them, and with them maybe some rows.
    if (actions?.length === 0) throw corruptFile(path, 'is empty, so a commit of its table has been lost');
    return actions;
  }
}

function parseAction(line: string, path: string, number: number): Action {
  try {
    const action: Action = JSON.parse(line);
    const file = action.add ?? action.remove;
    if (file && typeof file.path !== 'string') throw new Error('a file has no path');
    // A transaction's version may be any 64-bit integer, and a checkpoint has to repeat it exactly.
    if (action.txn) action.txn.version = BigInt(/"version"\s*:\s*(-?\d+)/.exec(line)?.[1] ?? 0);
    return action;
  } catch (cause) {
    throw corruptFile(path, `is damaged in line ${number} (${(cause as Error).message})`, cause);
  }
}
