// A dynamic import of the whole package would keep the bundler from leaving the driver's code out of stream workers.
import { inspectCheckpoint } from '@threadfold/stream';

export function printCheckpoint(folder: string): void {
  // Ids are the user's text, and must not act on the terminal.
  console.log('%s', inspectCheckpoint(folder).replace(/(?!\n)\p{Cc}/gu, '\ufffd'));
}
