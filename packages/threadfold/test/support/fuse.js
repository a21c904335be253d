import { unlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

let made = 0;

/** A function that is true the first time that any thread calls it. */
export function fuse(folder) {
  const path = join(folder, `fuse-${made++}`);
  writeFileSync(path, '');
  return () => {
    try {
      unlinkSync(path);
      return true;
    } catch {
      return false;
    }
  };
}
