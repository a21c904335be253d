// Settings as an application makes them: at the top of a module of its own.
import Big from 'big.js';
import { setDefaultOptions } from 'date-fns/setDefaultOptions';
import dayjs from 'dayjs';
import 'dayjs/locale/de.js';
import customParseFormat from 'dayjs/plugin/customParseFormat.js';
import timezone from 'dayjs/plugin/timezone.js';
import utc from 'dayjs/plugin/utc.js';
import Handlebars from 'handlebars';
import _ from 'lodash';
import { Settings } from 'luxon';
import moment from 'moment-timezone';
import { ZONE } from './lib/constants.js';

dayjs.extend(customParseFormat);
for (const plugin of [utc, timezone]) dayjs.extend(plugin);
dayjs.tz.setDefault(ZONE);
Settings.defaultZone = ZONE;
moment.tz.setDefault('Asia/Tokyo');
Big.DP = 3;
if (!process.env.WEEKS_START_ON_SUNDAY) setDefaultOptions({ weekStartsOn: 1 });

const shout = (text) => `${text.toUpperCase()}!`;
Handlebars.registerHelper('shout', shout);

export function addMixins(separator) {
  _.mixin({ initials: (name) => _.words(name).map(_.first).join(separator) });
}
