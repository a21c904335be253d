/** Why a record cannot be read. It is returned, not thrown, as a file may hold millions of bad records. */
export class Flaw {
  readonly reason: string;
  readonly code: string;

  constructor(reason: string, code = 'BAD_RECORD') {
    this.reason = reason;
    this.code = code;
  }
}

/** A sound record that could be read in two ways. Skipping it would drop good data, so it always fails the job. */
export const ambiguous = (reason: string) => new Flaw(reason, 'AMBIGUOUS_DATA');

export function tooLarge(limit: number, suspicion = ''): Flaw {
  const reason = `the record is longer than ${limit} bytes; ${suspicion}raise the option maxRecordSize if it is real`;
  return new Flaw(reason, 'RECORD_TOO_LARGE');
}

/** Hears of the bad record that starts at `index` of the bytes being parsed. Parsing goes on if it returns. */
export type OnBadRecord = (flaw: Flaw, index: number, text: string, column?: string) => void;
