// The actions of a Delta log, as PROTOCOL.md of the Delta Lake project names them. A commit is a file of actions, and a
// table's state at some version is what is left after replaying all commits up to it.
import { sep } from 'node:path';
import { below, resolvePath } from '@threadfold/io';

export interface DeletionVector {
  /** `u`: a file that is named by a UUID. `p`: a file at an absolute path. `i`: inline. */
  storageType: string;
  pathOrInlineDv: string;
  offset?: number | null;
  sizeInBytes: number;
  cardinality: number;
}

export interface AddFile {
  /** A URI, which is usually relative to the table. */
  path: string;
  /** By physical column name. */
  partitionValues: Record<string, string | null>;
  size: number;
  modificationTime: number;
  dataChange: boolean;
  /** JSON text, or the parsed form that a checkpoint may have instead. */
  stats?: string | null;
  stats_parsed?: object | null;
  tags?: Record<string, string> | null;
  deletionVector?: DeletionVector | null;
}

export interface RemoveFile extends Partial<Pick<AddFile, 'partitionValues' | 'size' | 'deletionVector'>> {
  path: string;
  deletionTimestamp?: number | null;
  dataChange: boolean;
  extendedFileMetadata?: boolean;
}

export interface Metadata {
  id: string;
  format: { provider: string; options?: Record<string, string> };
  schemaString: string;
  partitionColumns: string[];
  configuration?: Record<string, string> | null;
  createdTime?: number;
}

export interface Protocol {
  minReaderVersion: number;
  minWriterVersion: number;
  readerFeatures?: string[] | null;
  writerFeatures?: string[] | null;
}

/** Each has exactly one of these properties. */
export interface Action {
  add?: AddFile;
  remove?: RemoveFile;
  metaData?: Metadata;
  protocol?: Protocol;
  txn?: { appId: string; version: number | bigint; lastUpdated?: number };
  domainMetadata?: { domain: string; configuration: string; removed: boolean };
  sidecar?: { path: string; sizeInBytes: number };
  commitInfo?: { inCommitTimestamp?: number; operation?: string; txnId?: string; [other: string]: unknown };
}

function decoded(uri: string): string {
  try {
    return uri.includes('%') ? decodeURIComponent(uri) : uri;
  } catch {
    // Some writers have left a percent sign unescaped.
    return uri;
  }
}

/** The identity of a file in the log. The same data file with another deletion vector is another one. */
export function fileKeyOf({ path, deletionVector: vector }: AddFile | RemoveFile): string {
  return vector
    ? `${decoded(path)}\0${vector.storageType}${vector.pathOrInlineDv}@${vector.offset ?? ''}`
    : decoded(path);
}

const PLAIN_NAME = /^(?:\w[\w=.-]*\/)*\w[\w=.-]*$/;

/** Where a URI of the log leads, from the folder `base`. */
export function pathOf(uri: string, base: string): string {
  // A table may have millions of files, and normalizing each path would take longer than reading the log.
  if (sep === '/' && PLAIN_NAME.test(uri) && !base.endsWith('/')) return `${base}/${uri}`;
  if (uri.startsWith('file:')) return resolvePath(new URL(uri));
  return /^(\/|[a-z][a-z\d+.-]*:\/)/i.test(uri) ? resolvePath(decoded(uri)) : below(base, decoded(uri));
}

/** The URI of a file below the table. */
export const uriOf = (name: string) =>
  name
    .split('/')
    .map((part) => encodeURIComponent(part).replaceAll('%3D', '='))
    .join('/');
