import { ambiguous, Flaw } from '../source/bad-records.ts';
import type { Settings } from '../source/types.ts';
import { losesDigits, tooManyDigits } from '../source/whole-numbers.ts';
import { isDeeperThan } from './scanner.ts';

export const DEFAULT_MAX_DEPTH = 500;
const MAYBE_BIG_INTEGER = /(?:^|[:,[\s])-?\d{16,}(?:\.0+)?(?![\d.eE])/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** The value of one JSON record, or a Flaw. */
export function parseJson(
  text: string,
  { maxDepth = DEFAULT_MAX_DEPTH, bigIntegers }: Pick<Settings, 'maxDepth' | 'bigIntegers'>,
): unknown {
  if (text.length > 2 * maxDepth && isDeeperThan(text, maxDepth)) {
    return new Flaw(`the record is nested deeper than ${maxDepth} levels; raise the option maxDepth if it is real`);
  }
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    return new Flaw(`the record is not valid JSON (${(error as Error).message.replace(/\p{Cc}/gu, ' ')})`);
  }
  if (bigIntegers === 'number' || !MAYBE_BIG_INTEGER.test(text)) return value;
  if (bigIntegers === 'bigint') return withBigInts(text);
  const rounded = text.match(STRING_OR_NUMBER)?.find(losesDigits);
  if (rounded === undefined) return value;
  return ambiguous(`${tooManyDigits(rounded)}; pass { bigIntegers: 'bigint' }, or 'number' to round it`);
}

const isBig = (token: string) =>
  (/^-?\d{16,}$/.test(token) && !Number.isSafeInteger(Number(token))) || losesDigits(token);

/** Node 20's reviver cannot see a number's digits, so they pass through as strings with a mark that no data has. */
function withBigInts(text: string): unknown {
  const mark = `${globalThis.crypto.randomUUID()}:`;
  const marked = text.replace(STRING_OR_NUMBER, (token) => (isBig(token) ? `"${mark}${token.split('.')[0]}"` : token));
  return JSON.parse(marked, (_key, value) =>
    typeof value === 'string' && value.startsWith(mark) ? BigInt(value.slice(mark.length)) : value,
  );
}
