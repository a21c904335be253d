import { type CharacterClass, classOf } from '../../runtime/character-class.ts';
import { atomsOf, optionalText, truthOf } from '../conversions.ts';
import { bufferOf, emptyList } from '../lists.ts';
import type { Machine } from '../machine.ts';
import {
  type Cuts,
  constant,
  needsBuffer,
  type Scalar,
  type Sequence,
  type Simple,
  type Span,
  scalar,
  typeOf,
  Unsupported,
  unsupported,
  type Value,
} from '../values.ts';
import { isoPrefixAtoms } from './dates.ts';
import { rely } from './natives.ts';
import { bytesOf, isAscii, searched, spanText } from './spans.ts';

/** Finds one separator: writes the search, and names the byte where the piece ends and that where the next starts. */
type Cutter = (from: string) => { end: string; next: string };

/** One character or one class of them, and maybe a plus. */
const ONE_CLASS = /^(\\[dDsSwWt]|\\[pP]\{\w+\}|\[(?:\\.|[^\]\\])*\]|\\[^\w]|[^\\^$.|?*+()[\]{}])(\+?)$/;

export function split(m: Machine, text: Simple, separator: string | RegExp): Sequence {
  // With groups, a split may hold undefined.
  if (typeof separator !== 'string' && /\((?!\?[:=!])/.test(separator.source)) unsupported('a split with groups');
  const iso = text.kind === 'scalar' && separator === 'T' ? text.iso : undefined;
  const code = m.later(`${m.of(text)}.split(${m.of(constant(separator))})`);
  const array = scalar('any', code, {
    atoms: iso ? isoPrefixAtoms(iso, 10) : typeof separator === 'string' ? atomsOf(m, [text]) : undefined,
  });
  const span = text.kind === 'scalar' ? (text.span ?? text.lowered) : undefined;
  const lowers = text.kind === 'scalar' && !text.span;
  const cutter = span && cutterOf(m, span, separator, lowers);
  return { kind: 'sequence', site: m.site, array, calls: [], cuts: cutter && cutsOf(m, span, cutter, lowers) };
}

/** The sequence itself or, if it is used in a way that needs one, a list buffer with its pieces. */
export function inItsForm(m: Machine, sequence: Sequence): Value {
  if (!m.bufferedSites.has(sequence.site)) return sequence;
  const list = emptyList(m);
  const [buffer, end] = [bufferOf(list), m.now('number', list.start).code];
  // The callbacks cannot change the list, so its buffer is written directly, and its length is set afterwards.
  forEachPiece(m, sequence, (piece) => {
    const item = afterCalls(m, sequence, piece);
    buffer.reserve(end);
    buffer.write(end, item, true);
    m.write(`${end}++;`);
  });
  m.setField(list, 'length', m.now('number', `${end} - ${list.start}`, { integer: true }));
  return list;
}

/** What `match` gives for a global pattern of one repeated class: the pieces between the runs of all else, or null. */
export function runsIn(m: Machine, text: Simple, { source, flags }: RegExp): Value | undefined {
  const [, atom, repeats] = ONE_CLASS.exec(source) ?? [];
  if (!repeats || !/^(\[.|\\\w)/.test(atom) || flags.includes('v')) return undefined;
  const inside = atom[0] === '[' ? atom.slice(1, -1) : atom;
  const others = inside[0] === '^' ? `[${inside.slice(1).replace(/^\^/, '\\^')}]+` : `[^${inside}]+`;
  const pieces = split(m, text, new RegExp(others, flags));
  const isEmpty = pieces.cuts?.hasNoText?.();
  if (!isEmpty) return undefined;
  const calls: Sequence['calls'] = [{ method: 'filter', callback: constant(Boolean), isCurrent: () => true }];
  return { kind: 'choice', test: isEmpty, yes: constant(null), no: inItsForm(m, { ...pieces, calls }) };
}

function cutterOf(m: Machine, span: Span, separator: string | RegExp, lowers: boolean): Cutter | undefined {
  const isText = typeof separator === 'string';
  if (isText && !lowers) {
    if (!separator.isWellFormed()) return undefined;
    const needle = Buffer.from(separator);
    return (from) => {
      const end = searched(m, span, from, needle);
      return { end, next: `(${end} + ${needle.length})` };
    };
  }
  const [, atom, repeats] = ONE_CLASS.exec(isText ? separator.replace(/\W/g, '\\$&') : separator.source) ?? [];
  if (!atom) return undefined;
  const members: CharacterClass = classOf(atom, isText ? '' : separator.flags, lowers, repeats === '+');
  m.guard(`${isAscii(span)} || ${m.reference(members)}.holdsFor(${bytesOf(span)}, ${span.start}, ${span.end})`);
  const isMember = (at: string) => `${m.reference(members.bytes)}[${bytesOf(span)}[${at}]]`;
  return (from) => {
    const end = m.now('number', from).code;
    m.write(`while (${end} < ${span.end} && ${isMember(end)} === 0) ${end}++;`);
    const next = m.now('number', `${end} + 1`).code;
    if (repeats) m.write(`while (${next} < ${span.end} && ${isMember(next)} !== 0) ${next}++;`);
    return { end, next };
  };
}

function cutsOf(m: Machine, span: Span, cut: Cutter, lowers: boolean): Cuts {
  const pieceOf = (start: string, end: string): Scalar => {
    const piece = spanText(m, { ...span, start, end });
    return lowers
      ? scalar('string', m.later(`${piece.code}.toLowerCase()`), { lowered: piece.span, atoms: atomsOf(m, [piece]) })
      : piece;
  };
  const found: { piece: Scalar; next: string; hasRun(): boolean }[] = [];
  const cuts: Cuts = {
    at(index) {
      if (found[index]?.hasRun()) return found[index].piece;
      if (index > 64) unsupported('a piece so far along');
      if (index > 0) cuts.at(index - 1);
      const start = index > 0 ? found[index - 1].next : span.start;
      if (index > 0) m.guard(`${start} <= ${span.end}`);
      const { end, next } = cut(start);
      found[index] = { piece: pieceOf(start, end), next, hasRun: m.mark() };
      return found[index].piece;
    },
    hasNoText() {
      const { end, next } = cut(span.start);
      return m.now('boolean', `${end} === ${span.start} && ${next} >= ${span.end}`).code;
    },
    count() {
      const count = m.variable('number');
      cuts.each(() => m.write(`${count}++;`));
      return scalar('number', count, { integer: true });
    },
    each(body) {
      const at = m.name('at');
      m.block(`for (let ${at} = ${span.start}; ${at} <= ${span.end}; )`, () =>
        m.frame(() => {
          const start = m.now('number', at).code;
          const { end, next } = cut(start);
          m.write(`${at} = ${next};`);
          body(pieceOf(start, end));
        }),
      );
    },
  };
  return cuts;
}

export function pieceCount(m: Machine, { array, cuts, calls, site }: Sequence): Scalar {
  if (calls.some(({ method }) => method === 'filter')) needsBuffer(site, 'the length of a filtered split');
  return cuts?.count() ?? m.now('number', `${array.code}.length`, { integer: true });
}

export function pieceAt(m: Machine, sequence: Sequence, index: number): Value {
  const { array, cuts, calls, makesObjects } = sequence;
  if (makesObjects || calls.some(({ method }) => method === 'filter'))
    needsBuffer(sequence.site, 'an item of this split');
  // Splitting at a string always gives a first piece.
  if (!cuts && index === 0 && array.atoms)
    return afterCalls(m, sequence, scalar('string', `${array.code}[0]`, { atoms: array.atoms }));
  if (cuts) return afterCalls(m, sequence, cuts.at(index));
  return m.each(optionalText(m, `${array.code}[${index}]`), (piece) =>
    piece.kind === 'scalar' ? afterCalls(m, sequence, piece) : piece,
  );
}

/** Writes a loop that runs `body` for each item. It may `continue`. */
export function eachPiece(m: Machine, sequence: Sequence, body: (item: Value) => void): void {
  forEachPiece(m, sequence, (piece) => m.apart(() => body(afterCalls(m, sequence, piece))));
}

function forEachPiece(m: Machine, sequence: Sequence, visit: (piece: Value) => void): void {
  if (sequence.cuts) sequence.cuts.each(visit);
  else {
    const piece = m.name('piece');
    m.block(`for (const ${piece} of ${sequence.array.code})`, () => m.frame(() => visit(scalar('string', piece))));
  }
}

function afterCalls(m: Machine, { calls, site }: Sequence, piece: Value): Value {
  let item = piece;
  for (const { method, callback, isCurrent } of calls) {
    if (!isCurrent()) needsBuffer(site, 'a change after a callback was given');
    const result = m.call(callback, [item]);
    if (method === 'filter') m.write(`if (!(${truthOf(m, result)})) continue;`);
    else item = result;
  }
  return item;
}

/**
 * A callback is put off until an item is needed, and may never run. That makes no difference if it changes nothing and
 * cannot fail, which a trial on the first piece shows.
 */
export function sequenceMethod(m: Machine, sequence: Sequence, method: string, [callback, ...rest]: Value[]): Value {
  rely(Array.prototype, method, 'constructor');
  if ((method !== 'map' && method !== 'filter') || !callback || rest.length > 0 || typeOf(callback) !== 'function')
    needsBuffer(sequence.site, `the method ${method}`);
  const known = callback.kind === 'constant' ? callback.value : undefined;
  const takesOne =
    m.calls.closureOf(callback)?.node.params.every(({ type }, n) => n === 0 && type !== 'RestElement') ??
    UNARY.has(known);
  if (!takesOne) needsBuffer(sequence.site, 'a callback that may use its index');
  const next: Sequence = { ...sequence, calls: [...sequence.calls, { method, callback, isCurrent: m.watch() }] };
  const [{ exits }, rollBack] = [m, m.checkpoint()];
  let mayFail = true;
  try {
    eachPiece(m, next, (item) => {
      // An object would be made anew at each use of its item.
      if (typeOf(item) !== 'string' && typeOf(item) !== 'number') next.makesObjects = true;
    });
    mayFail = m.exits > exits;
  } catch (error) {
    // A callback that changes a variable is refused here, but can be compiled once it runs in its turn.
    if (!(error instanceof Unsupported)) throw error;
  } finally {
    rollBack();
  }
  return mayFail ? needsBuffer(sequence.site, 'a callback that may fail') : next;
}

const UNARY = new Set<unknown>([Number, Boolean, String, parseFloat]);
