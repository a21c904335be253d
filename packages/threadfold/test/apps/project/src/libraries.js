import Big from 'big.js';
import { BigNumber } from 'bignumber.js';
import { startOfWeek } from 'date-fns/startOfWeek';
import dayjs from 'dayjs';
import Decimal from 'decimal.js';
import Handlebars from 'handlebars';
import _ from 'lodash';
import { DateTime } from 'luxon';
import MarkdownIt from 'markdown-it';
import moment from 'moment-timezone';
import { isCode, older, User } from './lib/schemas.js';
import { addMixins } from './settings.js';

Decimal.set({ rounding: Decimal.ROUND_HALF_EVEN });
const format = { groupSeparator: '_', groupSize: 3, decimalSeparator: ',' };
BigNumber.config({ FORMAT: format });
addMixins('.');

const Cents = Decimal.clone({ precision: 3 });
const greeting = Handlebars.compile('Hello {{shout name}}');
const squares = _.once(() => _.range(5).map((n) => n * n));
const markdown = new MarkdownIt();
markdown.disable('emphasis');

/** Each is a function, an input for it, and what it gives if the library is as the driver has it. */
export const lambdas = {
  'a dayjs plug-in': [(text) => dayjs(text, 'DD/MM/YYYY').format('D MMMM'), '03/04/2024', '3 April'],
  'a dayjs locale': [(text) => dayjs(text).locale('de').format('MMMM'), '2024-03-10', 'März'],
  'a dayjs zone': [(text) => dayjs(text).tz().hour(), '2024-01-10T12:00:00Z', 7],
  'a luxon zone': [(text) => DateTime.fromISO(text).day, '2024-03-10T02:30:00Z', 9],
  'a moment zone': [(text) => moment(text).hour(), '2024-01-10T12:00:00Z', 21],
  'decimal.js rounding': [(text) => new Decimal(text).toFixed(2), '2.345', '2.34'],
  'a clone of Decimal': [(n) => new Cents(n).div(3).toString(), 10, '3.33'],
  'big.js places': [(n) => new Big(n).div(3).toString(), 1, '0.333'],
  'a bignumber.js format': [(n) => new BigNumber(n).toFormat(), 1234.5, '1_234,5'],
  'a date-fns option': [(day) => startOfWeek(new Date(2024, 0, day)).getDay(), 10, 1],
  'a lodash mixin': [(name) => _.initials(name), 'map reduce', 'm.r'],
  'a lodash chain': [(text) => _.chain(text).words().countBy().value(), 'a b a', { a: 2, b: 1 }],
  'a function that lodash made': [(n) => squares()[n], 3, 9],
  'a template': [(name) => greeting({ name }), 'you', 'Hello YOU!'],
  'a Markdown parser': [(text) => markdown.renderInline(text), '*a* `b`', '*a* <code>b</code>'],
  'a zod 4 schema': [(row) => User.parse(row), { name: 'abc', age: '20' }, { name: 'abc', age: 20 }],
  'a zod 3 schema in an object': [(row) => older.User.parse(row), { name: 'abc' }, { name: 3 }],
  'an ajv validator': [(text) => [isCode(text), isCode('ABC')], 'abc', [false, true]],
};

const byKey = async (rdd, reducer, show) => (await rdd.reduceByKey(reducer).collect()).map(([, it]) => show(it));
const times = ['2024-03-10T02:30:00Z', '2024-03-12T02:30:00Z', '2024-03-11T02:30:00Z'];
const latest = (a, b) => (a.valueOf() > b.valueOf() ? a : b);

/** Jobs in which the libraries' values are records, keys and accumulators. */
export const jobs = {
  'sums of Decimals': [
    (sc) =>
      byKey(
        sc.parallelize(['0.1', '0.2', '0.045'], 3).map((text) => ['k', new Decimal(text)]),
        (a, b) => a.plus(b),
        (sum) => [sum instanceof Decimal, sum.toFixed(2)],
      ),
    [[true, '0.34']],
  ],
  'Decimals as keys and as a zero': [
    async (sc) => {
      const amounts = sc.parallelize([new Decimal('1.5'), new Decimal('1.50'), new Decimal(2)], 3);
      return [await amounts.distinct().count(), String(await amounts.fold(new Decimal(0), (a, b) => a.plus(b)))];
    },
    [2, '5'],
  ],
  'sums of Bigs': [
    (sc) =>
      byKey(
        sc.parallelize([1, 2, 7], 3).map((n) => ['k', new Big(n)]),
        (a, b) => a.plus(b),
        (sum) => String(sum.div(3)),
      ),
    ['3.333'],
  ],
  'luxon dates': [
    (sc) =>
      byKey(
        sc.parallelize(times, 3).map((it) => ['k', DateTime.fromISO(it)]),
        latest,
        (it) => it.plus({ days: 1 }).toFormat('d H'),
      ),
    ['12 22'],
  ],
  'dayjs dates': [
    (sc) =>
      byKey(
        sc.parallelize(times, 3).map((it) => ['k', dayjs.utc(it)]),
        latest,
        (it) => it.add(1, 'day').format('D H'),
      ),
    ['13 2'],
  ],
};

/** These need their package to be installed, not bundled. */
export const installedJobs = {
  'sums of a clone of Decimal': [
    (sc) =>
      byKey(
        sc.parallelize([1, 2, 7], 3).map((n) => ['k', new Cents(n)]),
        (a, b) => a.plus(b),
        (sum) => String(sum.div(3)),
      ),
    ['3.33'],
  ],
  moments: [
    (sc) =>
      byKey(
        sc.parallelize(times, 3).map((it) => ['k', moment(it)]),
        (a, b) => moment.max(a, b),
        (it) => it.format('MMMM D H'),
      ),
    ['March 12 11'],
  ],
};
