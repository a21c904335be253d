import { CR, LF } from '../bytes/window.ts';

export const SPACE = 32;
export const BACKSLASH = 92;
export const NO_QUOTE = -1;

/** The bytes that give a CSV file its shape. */
export interface Dialect {
  delimiter: number;
  /** The further bytes of a delimiter that has several. */
  tail?: number[];
  quote: number;
  /** Whether a backslash inside quotes protects the next quote or backslash. */
  backslash: boolean;
  multiline: boolean;
}

export const canSpanLines = ({ multiline, quote }: Dialect) => multiline && quote !== NO_QUOTE;

// The grammar as a state machine, which finds where records start without parsing them.
// `Fields.split` must end every record, malformed ones too, where this does.
export const RECORD_START = 0;
const FIELD_START = 1;
const UNQUOTED = 2;
const QUOTED = 3;
const QUOTE_SEEN = 4;
const ESCAPED = 5;
export const STATES = [RECORD_START, FIELD_START, UNQUOTED, QUOTED, QUOTE_SEEN, ESCAPED];

function step(state: number, byte: number, { delimiter, quote, backslash, multiline }: Dialect): number {
  const isBreak = byte === LF || byte === CR;
  if (state === QUOTED || state === ESCAPED) {
    if (isBreak && !multiline) return RECORD_START;
    if (state === ESCAPED) return QUOTED;
    return byte === quote ? QUOTE_SEEN : backslash && byte === BACKSLASH ? ESCAPED : QUOTED;
  }
  if (isBreak) return RECORD_START;
  if (byte === delimiter) return FIELD_START;
  // A quote in the middle of a field, as in 5" nail, is an ordinary character.
  if (byte === quote && state !== UNQUOTED) return QUOTED;
  return byte === SPACE && state <= FIELD_START ? FIELD_START : UNQUOTED;
}

/** The next state, at `(state << 8) | byte`. */
export function transitions(dialect: Dialect): Uint8Array {
  const table = new Uint8Array(STATES.length << 8);
  for (let i = 0; i < table.length; i++) table[i] = step(i >> 8, i & 255, dialect);
  return table;
}
