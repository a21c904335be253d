import { appendFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';

export const HISTORY_SIZE = 1000;

/** Empty if the user wants no history. */
function historyFile(): string {
  const { THREADFOLD_HISTORY, XDG_STATE_HOME } = process.env;
  return THREADFOLD_HISTORY ?? join(XDG_STATE_HOME || join(homedir(), '.local', 'state'), 'threadfold', 'history');
}

/** The lines typed in earlier shells, newest first. */
export function readHistory(): string[] {
  try {
    const lines = readFileSync(historyFile(), 'utf8').split('\n').filter(Boolean);
    const kept = lines.slice(-HISTORY_SIZE);
    if (lines.length > 2 * HISTORY_SIZE) writeFileSync(historyFile(), `${kept.join('\n')}\n`);
    return kept.reverse();
  } catch {
    return [];
  }
}

/** Appends, so that shells which run side by side keep each other's lines. */
export function addToHistory(line: string): void {
  try {
    const file = historyFile();
    if (!file || !line.trim()) return;
    mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
    appendFileSync(file, `${line}\n`, { mode: 0o600 });
  } catch {
    // A home folder that cannot be written costs only the history.
  }
}
