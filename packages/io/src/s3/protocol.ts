import type { MessagePort } from 'node:worker_threads';
import type { S3Options } from '../storage/file-system.ts';

/** Slots of the memory that a caller shares with its S3 thread. */
export const REPLIES = 0;
export const HEARTBEAT = 1;

export interface ThreadData {
  port: MessagePort;
  signals: Int32Array;
}

export interface Request {
  id: number;
  /** The name of an SDK command, less its `Command`. */
  command: string;
  input: object;
  options: S3Options;
}

export interface Failure {
  name: string;
  message: string;
  status?: number;
}

export type Reply = { id: number } & ({ output: object } | { failure: Failure });
