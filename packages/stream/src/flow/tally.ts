/** A stream's cumulative counts. They are part of each checkpoint, so a replay counts nothing twice. */
export interface Tally {
  recordsIn: number;
  recordsOut: number;
  watermark: number | null;
  lateRecords: number;
  droppedRecords: number;
  counters: Map<string, number>;
}

export function emptyTally(): Tally {
  return { recordsIn: 0, recordsOut: 0, watermark: null, lateRecords: 0, droppedRecords: 0, counters: new Map() };
}

export function addCounted({ counters }: Tally, counted: [string, number][]): void {
  for (const [name, amount] of counted) counters.set(name, (counters.get(name) ?? 0) + amount);
}

export function publicTally(tally: Tally): Omit<Tally, 'counters'> & { counters: Record<string, number> } {
  return { ...tally, counters: Object.fromEntries(tally.counters) };
}
