import { civilDate } from '@threadfold/codec';
import { isoTime } from '../../runtime/iso-time.ts';
import { LocalZone } from '../../runtime/local-zone.ts';
import { atomsOf, computedFrom, eachSettled, numberOf, timeOf } from '../conversions.ts';
import type { Machine } from '../machine.ts';
import { folded } from '../operators.ts';
import {
  type Atoms,
  isPrimitiveConstant,
  type Made,
  type Range,
  type Scalar,
  type Simple,
  scalar,
  typeOf,
  unsupported,
  type Value,
} from '../values.ts';
import { rely } from './natives.ts';
import { bytesOf } from './spans.ts';

const DAY = 86_400_000;
const LATEST = 8.64e15;
/** For the standard methods that are not written out. */
const scratch = new Date(0);

/** Each part from the day's number or from the milliseconds into it. */
const PARTS: Record<string, (day: string, clock: string, civil: string) => string> = {
  FullYear: (day, _, civil) => `${civil}(${day}) >> 9`,
  Month: (day, _, civil) => `(${civil}(${day}) >> 5) & 15`,
  Date: (day, _, civil) => `${civil}(${day}) & 31`,
  Day: (day) => `(${day} + 700000004) % 7`,
  Hours: (_, clock) => `(${clock} / 3600000) | 0`,
  Minutes: (_, clock) => `((${clock} / 60000) | 0) % 60`,
  Seconds: (_, clock) => `((${clock} / 1000) | 0) % 60`,
  Milliseconds: (_, clock) => `${clock} % 1000`,
};

export function dateAt(m: Machine, time: Value): Made {
  return m.make('date', [['time', time]]);
}

/** `Date.parse`. The usual spellings of a time are read from the bytes, with no string made. */
export function parsedTime(m: Machine, text: Simple): Scalar {
  const span = text.kind === 'scalar' ? text.span : undefined;
  const general = `Date.parse(${m.of(text)})`;
  if (!span) return computedFrom(m, [text], 'number', general);
  const { code } = m.now('number', `${m.reference(isoTime)}(${bytesOf(span)}, ${span.start}, ${span.end})`);
  return m.now('number', `${code} === ${code} ? ${code} : ${general}`);
}

export function newDate(m: Machine, args: Value[]): Value {
  if (args.length === 0) unsupported('the present time');
  if (args.every(isPrimitiveConstant))
    return dateAt(
      m,
      folded(m, () =>
        Reflect.construct(
          Date,
          args.map(({ value }) => value),
        ).getTime(),
      ),
    );
  if (args.length > 1)
    return dateAt(m, m.now('number', `new Date(${args.map((arg) => m.of(numberOf(m, arg)))}).getTime()`));
  const time = eachSettled(m, args[0], (given) => {
    if (typeOf(given) === 'string') return parsedTime(m, given as Simple);
    const copied = timeOf(m, given);
    if (copied) return copied;
    const number = m.of(numberOf(m, given));
    return m.now('number', `Math.abs(${number}) <= ${LATEST} ? Math.trunc(${number}) + 0 : NaN`);
  });
  return dateAt(m, time);
}

export function dateMethod(m: Machine, self: Value, name: string, args: Value[]): Value {
  rely(Date.prototype, name);
  const numbers = name.startsWith('set') ? args.map((arg) => m.of(numberOf(m, arg))) : [];
  const time = timeOf(m, self) ?? unsupported('this date');
  if (name === 'getTime' || name === 'valueOf') return time;
  if (name.startsWith('set') && self.kind === 'date') {
    const date = m.reference(scratch);
    const changed = m.now('number', `(${date}.setTime(${m.of(time)}), ${date}.${name}(${numbers}))`);
    m.setField(self, 'time', changed);
    return changed;
  }
  if (/^to(Locale)?(Date|Time)?String$|^toUTCString$/.test(name) && args.every(isPrimitiveConstant)) {
    // If the arguments are wrong, they are for any valid date.
    folded(m, () => Object(new Date(0))[name](...args.map(({ value }) => value)));
    const text = `new Date(${m.of(time)}).${name}(${args.map((arg) => m.of(arg))})`;
    return scalar('string', m.later(text), { atoms: atomsOf(m, [time]) });
  }
  const [, utc, part] = /^get(UTC)?(\w+)$/.exec(name) ?? [];
  // An invalid date, for which the two differ, bails out.
  const isIso = name === 'toISOString' || name === 'toJSON';
  if (isIso) rely(Date.prototype, 'toISOString', Symbol.toPrimitive, 'valueOf');
  if (!isIso && !Object.hasOwn(PARTS, part)) unsupported(`the method ${name}`);
  if (time.kind === 'constant') return folded(m, () => Object(new Date(time.value as number))[name]());
  if (!time.range || time.range.nan) m.guard(`${time.code} === ${time.code}`);
  if (isIso) {
    const atoms = isoAtoms(time.code, 1);
    return scalar('string', m.later(`new Date(${time.code}).toISOString()`), { iso: time.code, atoms });
  }
  const shifted = utc
    ? time.code
    : m.now('number', `${time.code} + ${m.reference(new LocalZone())}.offsetAt(${time.code})`).code;
  const day = m.now('number', `Math.floor(${shifted} / ${DAY}) | 0`).code;
  const code = PARTS[part](day, `((${shifted} - ${day} * ${DAY}) | 0)`, m.reference(civilDate));
  return m.now('number', code, {
    integer: true,
    range: part === 'FullYear' && time.range ? yearsOf(time.range) : undefined,
  });
}

/** A day more on each side holds in every time zone. */
function yearsOf({ min, max }: Range): Range | undefined {
  const [first, last] = [(min as number) - DAY, (max as number) + DAY].map((time) => new Date(time).getUTCFullYear());
  return first <= last ? { min: first, max: last, nan: false } : undefined;
}

function isoAtoms(time: string, unit: number): Scalar['atoms'] {
  const day = `Math.floor(${time} / ${DAY})`;
  return (into: Atoms) => {
    into.word(`${day} | 0`);
    if (unit < DAY) into.word(`((${time} - ${day} * ${DAY}) / ${unit}) | 0`);
  };
}

/** The first characters of a time in ISO 8601 depend only on its day, its hour or its minute. */
export function isoPrefixAtoms(time: string, length: number): Scalar['atoms'] {
  return isoAtoms(time, length <= 11 ? DAY : length <= 14 ? 3_600_000 : length <= 17 ? 60_000 : 1);
}
