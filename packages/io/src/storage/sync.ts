import { closeSync, fsyncSync, openSync, statSync } from 'node:fs';

/** Makes a file's bytes, or the names in a folder, survive a power cut. */
export function sync(path: string): void {
  const isFolder = statSync(path).isDirectory();
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, isFolder ? 'r' : 'r+');
    fsyncSync(descriptor);
  } catch (error) {
    // Windows and some network disks cannot sync a folder.
    if (!isFolder) throw error;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
