import { textBetween, unitsBetween } from '@threadfold/codec';
import { advance, compareBytes, indexOfBytes, POWERS_OF_TEN, trimmedEnd, trimmedStart } from '../../runtime/bytes.ts';
import type { Machine } from '../machine.ts';
import { type Scalar, type Simple, type Span, scalar, textConstant, type Value } from '../values.ts';

// Strings that are still the bytes of a text column. They are compared, cut and parsed there, and never made.

const LONGEST_COMPARED = 64;

export const bytesOf = ({ column }: Span) => `${column}Bytes`;
export const isAscii = ({ column }: Span) => `${column}Ascii`;

export function spanText(m: Machine, span: Span): Scalar {
  return scalar('string', m.later(`${m.reference(textBetween)}(${span.column}, ${span.start}, ${span.end})`), { span });
}

export function codedText(coded: NonNullable<Scalar['coded']>): Scalar {
  return scalar('string', `${coded.dictionary}.stringAt(${coded.code})`, { coded });
}

/** An expression for a string that nothing keeps, and that may therefore be a slice of its column's whole text. */
export function briefly(m: Machine, text: Simple): string {
  const span = text.kind === 'scalar' ? text.span : undefined;
  return span ? `${m.reference(textBetween)}(${span.column}, ${span.start}, ${span.end}, false)` : m.of(text);
}

function unitsUpTo(m: Machine, span: Span, end: string): string {
  return `(${isAscii(span)} ? ${end} - ${span.start} : ${m.reference(unitsBetween)}(${bytesOf(span)}, ${span.start}, ${end}))`;
}

export function lengthOf(m: Machine, { span, lowered, code }: Scalar): Scalar {
  if (span) return m.now('number', unitsUpTo(m, span, span.end), { integer: true });
  const length = lowered
    ? `${isAscii(lowered)} ? ${lowered.end} - ${lowered.start} : ${code}.length`
    : `${code}.length`;
  return m.now('number', length, { integer: true });
}

function matchesAt(span: Span, at: string, bytes: Buffer): string {
  return [...bytes].map((byte, n) => ` && ${bytesOf(span)}[${at} + ${n}] === ${byte}`).join('');
}

export function spanEquals(m: Machine, span: Span, text: string): Scalar {
  const bytes = Buffer.from(text);
  const content =
    bytes.length > LONGEST_COMPARED
      ? ` && ${spanText(m, span).code} === ${m.reference(text)}`
      : matchesAt(span, span.start, bytes);
  return m.now('boolean', `${span.end} - ${span.start} === ${bytes.length}${content}`);
}

/** An expression for the order of two strings, as a comparator gives it, if both are still bytes. */
export function spanOrder(m: Machine, a: Simple, b: Simple): string | undefined {
  const [x, y] = [a, b].map((text) => (text.kind === 'scalar' ? text.span : undefined));
  const argumentsOf = ({ column, start, end }: Span) => `${column}View, ${start}, ${end}`;
  return x && y && `${m.reference(compareBytes)}(${argumentsOf(x)}, ${argumentsOf(y)})`;
}

/** Up to 15 digits and a power of ten are exact doubles, so their quotient is rounded once, just as `native` rounds. */
export function parsedNumber(
  m: Machine,
  text: Scalar,
  native: 'Number' | 'parseFloat' | 'parseInt',
  moreArguments = '',
): Scalar {
  const span = text.span as Span;
  const [bytes, result] = [bytesOf(span), m.variable('number')];
  m.write(`{
    const end = ${span.end}, negative = ${span.start} < end && ${bytes}[${span.start}] === 45;
    const first = ${span.start} + (negative ? 1 : 0);
    let at = first, value = 0, point = -1;
    for (; at < end; at++) {
      const digit = ${bytes}[at] - 48;
      if (digit >= 0 && digit <= 9) value = value * 10 + digit;
      ${native === 'parseInt' ? '' : 'else if (digit === -2 && point < 0) point = at;'}
      else break;
    }
    if (at === end && end - first > (point < 0 ? 0 : 1) && end - first < 16) {
      ${result} = value / ${m.reference(POWERS_OF_TEN)}[(point < 0 ? 0 : end - point - 1) + (negative ? 16 : 0)];
    } else ${result} = ${native}(${text.code}${moreArguments});
  }`);
  return scalar('number', result);
}

/** Writes a search, and names the byte at which the needle starts, or the span's end. */
export function searched(m: Machine, span: Span, from: string, needle: Buffer): string {
  if (needle.length > 1)
    return m.now(
      'number',
      `${m.reference(indexOfBytes)}(${bytesOf(span)}, ${from}, ${span.end}, ${m.reference(needle)})`,
    ).code;
  const at = m.now('number', from).code;
  m.write(`while (${at} < ${span.end} && ${bytesOf(span)}[${at}] !== ${needle[0]}) ${at}++;`);
  return at;
}

/** The result of a string's method, if it can be had from the bytes. */
export function spanMethod(m: Machine, span: Span, name: string, args: Simple[]): Value | undefined {
  const { start, end } = span;
  const text = textConstant(args[0]);
  const needle =
    text?.isWellFormed() && text.length > 0 && text.length <= LONGEST_COMPARED ? Buffer.from(text) : undefined;
  if (needle && args.length === 1 && (name === 'startsWith' || name === 'endsWith')) {
    const at = name === 'startsWith' ? start : `${end} - ${needle.length}`;
    return m.now('boolean', `${end} - ${start} >= ${needle.length}${matchesAt(span, at, needle)}`);
  }
  if (needle && name === 'indexOf' && args.length <= 2) {
    const from = args.length === 2 ? byteAt(m, span, args[1]) : start;
    if (from === undefined) return undefined;
    const byte = searched(m, span, from, needle);
    return placeOf(m, span, byte, `(${byte} < ${end})`, needle.length === text?.length ? needle.length : undefined);
  }
  if (needle?.length === 1 && name === 'lastIndexOf' && args.length === 1) {
    const byte = m.now('number', `${end} - 1`).code;
    m.write(`while (${byte} >= ${start} && ${bytesOf(span)}[${byte}] !== ${needle[0]}) ${byte}--;`);
    return placeOf(m, span, byte, `(${byte} >= ${start})`, 1);
  }
  if ((name === 'slice' || name === 'substring') && args.length > 0) {
    const [from, to] = [byteAt(m, span, args[0]), args.length > 1 ? byteAt(m, span, args[1]) : end];
    if (from === undefined || to === undefined) return undefined;
    const first = name === 'slice' ? from : m.now('number', `Math.min(${from}, ${to})`).code;
    return spanText(m, { ...span, start: first, end: m.now('number', `Math.max(${from}, ${to})`).code });
  }
  if (name !== 'trim') return undefined;
  const first = m.now('number', `${m.reference(trimmedStart)}(${bytesOf(span)}, ${start}, ${end})`).code;
  return spanText(m, {
    ...span,
    start: first,
    end: m.now('number', `${m.reference(trimmedEnd)}(${bytesOf(span)}, ${first}, ${end})`).code,
  });
}

function placeOf(m: Machine, span: Span, byte: string, found: string, skips: number | undefined): Scalar {
  return scalar('number', `(${found} ? ${unitsUpTo(m, span, byte)} : -1)`, {
    integer: true,
    place: { span, byte, found, skips },
  });
}

/** The byte at which the character of this index starts. */
function byteAt(m: Machine, span: Span, index: Simple): string | undefined {
  if (index.kind === 'scalar') {
    if (index.place?.span !== span) return undefined;
    m.guard(index.place.found);
    return index.place.byte;
  }
  const units = index.value;
  if (units === 0) return span.start;
  if (typeof units !== 'number' || units !== (units & 0xffff)) return undefined;
  const walked = `${m.reference(advance)}(${bytesOf(span)}, ${span.start}, ${span.end}, ${units})`;
  const byte = m.now('number', `${isAscii(span)} ? Math.min(${span.start} + ${units}, ${span.end}) : ${walked}`).code;
  m.guard(`${byte} >= 0`);
  return byte;
}
