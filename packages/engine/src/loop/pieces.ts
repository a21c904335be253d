import type { ElementStep } from '../plan.ts';

const BITS = 17;
/** In real text the common words come early, so a table that stops growing has them. */
const MOST_PIECES = 1 << (BITS - 1);

/**
 * The short words that a split has cut so far, found by their characters packed into three integers. A word that is
 * here needs no new string, no hashing and no comparing of strings, and the table it was counted in notes its slot.
 */
export class Pieces {
  readonly strings: string[] = [];
  /** For each piece, its slot + 1 in the combine table. */
  readonly slots = new Int32Array(MOST_PIECES);
  /** The three integers, then the piece's number + 1. */
  readonly #cells = new Int32Array(4 << BITS);

  /** The piece's number, or -1 if it is new and there is no more room. */
  find(a: number, b: number, c: number, text: string, start: number, end: number): number {
    const cells = this.#cells;
    let at = (Math.imul(a ^ Math.imul(b ^ Math.imul(c, 0x85ebca6b), 0xc2b2ae35), 0x9e3779b1) >>> (32 - BITS)) << 2;
    for (; cells[at + 3] !== 0; at = (at + 4) & (cells.length - 1)) {
      if (cells[at] === a && cells[at + 1] === b && cells[at + 2] === c) return cells[at + 3] - 1;
    }
    if (this.strings.length === MOST_PIECES) return -1;
    cells.set([a, b, c, this.strings.push(text.slice(start, end))], at);
    return this.strings.length - 1;
  }
}

/** The number of the split whose words are sure to be the keys after the last step, or -1. */
export function splitterOfKeys(steps: ElementStep[]): number {
  const pairing = steps.findLastIndex(({ kind }) => kind !== 'pairs' && kind !== 'mapValues');
  const splitter = steps.findLastIndex(({ kind }, n) => n < pairing && kind !== 'filter');
  const [pairs, splits] = [steps[pairing], steps[splitter]];
  const holds =
    pairs?.kind === 'map' && pairs.keysByArgument && splits?.kind === 'flatMap' && splits.splitsOn !== undefined;
  return holds ? splitter : -1;
}

const SPACE = /\s/;

export function isRareSpace(code: number): boolean {
  return SPACE.test(String.fromCharCode(code));
}

/**
 * Source text that cuts the next piece of `from${n}` at `at${n}` into `x${n}`, exactly as `split` would: at a
 * separator of one character, or at each run of white space. With `remembers`, `piece${n}` is its number in `Pieces`.
 */
export function cutText(n: number, atSpaces: boolean, remembers: boolean): string {
  const [from, size, at] = [`from${n}`, `size${n}`, `at${n}`];
  const parts = atSpaces
    ? '(code <= 32 ? code === 32 || (code >= 9 && code <= 13) : code > 127 && loop.isRareSpace(code))'
    : `code === separator${n}`;
  // Twelve characters from 1 to 255 fit. `spoilt` has a high bit if any is outside that range.
  const pack =
    'c = (c << 8) | (b >>> 24); b = (b << 8) | (a >>> 24); a = (a << 8) | code; spoilt |= code | (code - 1);';
  const look = `if (end - ${at} <= 12 && spoilt >>> 8 === 0) piece${n} = pieces.find(a, b, c, ${from}, ${at}, end);`;
  const skipSpaces = `for (; ${at} < ${size}; ${at}++) { const code = ${from}.charCodeAt(${at}); if (!${parts}) break; }`;
  return `
    if (${at} > ${size}) break;
    let end = ${at}, a = 0, b = 0, c = 0, spoilt = 0;
    for (; end < ${size}; end++) {
      const code = ${from}.charCodeAt(end);
      if (${parts}) break;
      ${remembers ? pack : ''}
    }
    ${remembers ? look : ''}
    x${n} = piece${n} >= 0 ? pieces.strings[piece${n}] : ${from}.slice(${at}, end);
    ${at} = end + 1;
    ${atSpaces ? skipSpaces : ''}`;
}
