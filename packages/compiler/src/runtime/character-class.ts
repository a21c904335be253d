import { Lru } from '@threadfold/codec';
import { unitAt } from './bytes.ts';

/** Lower case turns the first two into ASCII, and what it makes of the third depends on its neighbours. */
const ODD_CAPITALS = [0x130, 0x212a, 0x3a3];
const classes = new Lru<string, CharacterClass>(256);

/** One character's worth of a regular expression, as a table of bytes. */
export class CharacterClass {
  readonly bytes = new Uint8Array(256);
  readonly #pattern: RegExp;
  /** By code unit: 0 if not yet known, 1 if the table is right about it, and 2 if it is not. */
  #verdicts: Uint8Array | undefined;

  /** If it `repeats`, a run of bytes does for a run of characters, and so the class may hold all that is not ASCII. */
  constructor(
    atom: string,
    flags: string,
    private readonly lowers: boolean,
    repeats: boolean,
  ) {
    this.#pattern = new RegExp(`^${atom}$`, flags.replace(/[gmdy]/g, ''));
    for (let byte = 0; byte < 128; byte++) this.bytes[byte] = Number(this.#has(byte));
    if (repeats && this.#has(0xe9) && this.#has(0x4e00)) this.bytes.fill(1, 128);
  }

  #has(unit: number): boolean {
    const character = String.fromCharCode(unit);
    return this.#pattern.test(this.lowers ? character.toLowerCase() : character);
  }

  /** Whether the table is right about every character of this text. */
  holdsFor(bytes: Uint8Array, start: number, end: number): boolean {
    for (let at = start; at < end; at++) {
      if (bytes[at] < 0xc0) continue;
      const unit = unitAt(bytes, at);
      this.#verdicts ??= new Uint8Array(1 << 16);
      this.#verdicts[unit] ||= this.#isRight(unit) ? 1 : 2;
      if (this.#verdicts[unit] === 2) return false;
    }
    return true;
  }

  #isRight(unit: number): boolean {
    // One unit stands for all characters that take two, which only a class that names none of them treats alike.
    if (unit === 0xd800 && /[^ -~]|\\[upPx]/.test(this.#pattern.source)) return false;
    return this.#has(unit) === (this.bytes[128] === 1) && !(this.lowers && ODD_CAPITALS.includes(unit));
  }
}

export function classOf(atom: string, flags: string, lowers: boolean, repeats: boolean): CharacterClass {
  return classes.obtain(
    `${lowers} ${repeats} ${flags} ${atom}`,
    () => new CharacterClass(atom, flags, lowers, repeats),
  );
}
