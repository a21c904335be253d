import { classOf } from '../../runtime/character-class.ts';
import type { Machine } from '../machine.ts';
import type { Scalar, Span, Value } from '../values.ts';
import { bytesOf, isAscii, spanText } from './spans.ts';

const TOKEN =
  /(?<open>\((?:\?:|\?<(?<name>[A-Za-z_]\w*)>|(?!\?)))|(?<close>\)(?![?*+{]))|(?<atom>\\[dDsSwWt]|\\[^\w]|\[(?:\\.|[^\]\\])*\]|[^\\^$|?*+()[\]{}])(?<count>[?*+]|\{\d{1,3}(?:,\d{0,3})?\})?|(?<edge>[$^])/y;
const COUNTS: Record<string, [number, number]> = { '': [1, 1], '?': [0, 1], '*': [0, Infinity], '+': [1, Infinity] };

type Token = Partial<Record<'open' | 'name' | 'close' | 'atom' | 'count' | 'edge', string>>;

function tokensOf({ source, flags }: RegExp): Token[] | undefined {
  if (/[^is]/.test(flags)) return undefined;
  const tokens: Token[] = [];
  for (TOKEN.lastIndex = 0; TOKEN.lastIndex < source.length; ) {
    const token = TOKEN.exec(source)?.groups;
    if (!token) return undefined;
    tokens.push(token);
  }
  return tokens;
}

function boundsOf(count = ''): [least: number, most: number] {
  const [least, most = least] = count.slice(1, -1).split(',');
  return COUNTS[count] ?? [Number(least), most === '' ? Infinity : Number(most)];
}

/**
 * Matches a pattern of classes, counts and groups on the bytes, from their start and never going back. That is the
 * first thing that the real engine tries, so a match found this way is its match. If none is, the real engine is asked.
 */
export function greedyMatch(
  m: Machine,
  pattern: RegExp,
  text: Scalar,
): { matched: string; groups: Map<string, Value> } | undefined {
  const tokens = tokensOf(pattern);
  if (!tokens) return undefined;
  const span = text.span as Span;
  const [bytes, matched, label] = [bytesOf(span), m.variable('boolean'), m.name('match')];
  const groups = new Map<string, Value>();
  const open: { number: number; name?: string; start: string }[] = [];
  let numbered = 0;
  m.block(`${label}:`, () => {
    m.write(`let at = ${span.start}; const end = ${span.end};`);
    for (const { open: opens, name, close, atom, count, edge } of tokens) {
      if (opens) open.push({ number: opens === '(?:' ? -1 : ++numbered, name, start: m.now('number', 'at').code });
      else if (close) {
        const group = open.pop() as (typeof open)[number];
        const found = spanText(m, { ...span, start: group.start, end: m.now('number', 'at').code });
        for (const key of [group.number, group.name])
          if (key !== undefined && key !== -1) groups.set(String(key), found);
      } else if (edge) m.write(`if (at !== ${edge === '^' ? span.start : 'end'}) break ${label};`);
      else {
        const table = classOf(atom as string, pattern.flags, false, false).bytes;
        const isMember =
          table.indexOf(1) === table.lastIndexOf(1)
            ? `${bytes}[at] === ${table.indexOf(1)}`
            : `${m.reference(table)}[${bytes}[at]] !== 0`;
        const [least, most] = boundsOf(count);
        if (!count) m.write(`if (at < end && ${isMember}) at++; else break ${label};`);
        else {
          // No class holds a byte beyond ASCII, though it may hold that character. So a run must not end at one.
          m.write(`{
            const from = at, limit = ${most === Infinity ? 'end' : `Math.min(end, at + ${most})`};
            while (at < limit && ${isMember}) at++;
            if (at - from < ${least} || (!${isAscii(span)} && at < limit && ${bytes}[at] > 127)) break ${label};
          }`);
        }
      }
    }
    groups.set('0', spanText(m, { ...span, end: m.now('number', 'at').code }));
    m.write(`${matched} = true;`);
  });
  m.guard(`${matched} || !${m.reference(pattern)}.test(${text.code})`);
  return { matched, groups };
}
