import { cutList, Mark, viewOf, wordsOf } from '@threadfold/codec';
import { dateAt } from '../evaluate/library/dates.ts';
import { spanText } from '../evaluate/library/spans.ts';
import type { Machine } from '../evaluate/machine.ts';
import { arrayOf } from '../evaluate/members.ts';
import { constant, type Made, scalar, UNDEFINED, type Value } from '../evaluate/values.ts';
import { rangeText, type Shape } from './input.ts';

/** Record `i`, of which nothing is read or made until it is used. */
export function recordIn(m: Machine, shape: Shape, next = { leaf: 0 }): Value {
  if (shape.type === 'parts') {
    const parts = shape.parts.map((part, n) => [shape.names?.[n] ?? String(n), recordIn(m, part, next)] as const);
    return m.make(shape.names ? 'object' : 'array', parts);
  }
  const leaf = `leaves[${next.leaf++}]`;
  const item = (member = '') => `${m.once(leaf + member)}[i]`;
  switch (shape.type) {
    case 'range':
    case 'int32Range': {
      const { setup, number } = rangeText(shape.type);
      m.setup.push(setup);
      return m.now('number', number, { integer: shape.type === 'int32Range' });
    }
    case 'int32':
    case 'float64':
      return scalar('number', item(), { integer: shape.type === 'int32' });
    case 'any':
      return scalar('any', item(), { guess: shape.guess });
    case 'boolean':
      return scalar('boolean', `(${item('.flags')} !== 0)`);
    case 'date':
      return dateAt(m, scalar('number', item('.times')));
    case 'bigint': {
      const words = m.once(`${m.reference(wordsOf)}(${leaf})`);
      return scalar('bigint', item(), { words: [`${words}[2 * i]`, `${words}[2 * i + 1]`] });
    }
    case 'coded': {
      const coded = { dictionary: m.once(`${leaf}.dictionary`), code: item('.codes') };
      return scalar('string', `${coded.dictionary}.stringAt(${coded.code})`, { coded });
    }
    case 'text': {
      const column = m.once(leaf);
      m.setup.push(`const ${column}Bytes = ${column}.bytes, ${column}Ascii = ${column}.ascii === true;`);
      m.setup.push(`const ${column}View = ${m.reference(viewOf)}(${column}Bytes);`);
      return spanText(m, {
        column,
        start: m.now('number', item('.starts')).code,
        end: m.now('number', item('.ends')).code,
      });
    }
    case 'numbers':
      return m.unrollsVectors && shape.width
        ? vectorIn(m, leaf, shape.width, shape.areIntegers)
        : numbersIn(m, leaf, shape.areIntegers);
    case 'variants': {
      const tag = item('.tags');
      const fields = m.fieldsOf(recordIn(m, shape.inner, next) as Made);
      return shape.shapes
        .map(
          (names): Value =>
            m.make(
              'object',
              names.map((name) => [name, fields.get(name) as Value]),
            ),
        )
        .reduceRight((no, yes, n) => ({ kind: 'choice', test: `(${tag} === ${n})`, yes, no }));
    }
    case 'nullable': {
      const mark = item('.marks');
      const none: Value = shape.hasUndefined
        ? { kind: 'choice', test: `(${mark} === ${Mark.null})`, yes: constant(null), no: UNDEFINED }
        : constant(null);
      return { kind: 'choice', test: `(${mark} !== 0)`, yes: none, no: recordIn(m, shape.inner, next) };
    }
  }
}

/** An array of known length, so that loops over it are unrolled and it can be part of a packed accumulator. */
function vectorIn(m: Machine, leaf: string, width: number, integer: boolean): Value {
  const items = m.once(`${leaf}.items`);
  const start = m.now('number', `${m.once(`${leaf}.bounds`)}[i]`).code;
  return arrayOf(
    m,
    Array.from({ length: width }, (_, n) => scalar('number', `${items}[${start} + ${n}]`, { integer })),
  );
}

/** A list that is made an array only if it escapes. */
function numbersIn(m: Machine, leaf: string, integer: boolean): Value {
  const [items, bounds] = ['items', 'bounds'].map((member) => m.once(`${leaf}.${member}`));
  const [start, end] = [`${bounds}[i]`, `${bounds}[i + 1]`];
  return {
    kind: 'sequence',
    array: scalar('any', m.later(`${m.reference(cutList)}(${items}, ${start}, ${end})`)),
    calls: [],
    cuts: {
      at(index) {
        m.guard(`${start} + ${index} < ${end}`);
        return m.now('number', `${items}[${start} + ${index}]`, { integer });
      },
      count: () => m.now('number', `${end} - ${start}`, { integer: true }),
      each(body) {
        const at = m.name('at');
        m.block(`for (let ${at} = ${start}; ${at} < ${end}; ${at}++)`, () =>
          m.frame(() => body(m.now('number', `${items}[${at}]`, { integer }))),
        );
      },
    },
  };
}
