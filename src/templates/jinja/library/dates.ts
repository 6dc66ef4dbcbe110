// The methods of a date. They count in UTC and in English, so that a page does not depend on its server.
import { type Routines, routine } from '../runtime/calls.js';
import { textOf } from '../runtime/text.js';

const DAYS = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ');
const MONTHS = 'January February March April May June July August September October November December'.split(' ');
const SHORTHANDS: Record<string, string | undefined> = {
  F: '%Y-%m-%d',
  T: '%H:%M:%S',
  R: '%H:%M',
  D: '%m/%d/%y',
  x: '%m/%d/%y',
  X: '%H:%M:%S',
  c: '%a %b %e %H:%M:%S %Y',
};

function strftime(date: Date, pattern: string): string {
  const [year, month, day, hour, minute, second, thousandths] = date.toISOString().split(/(?<=\d)\D/);
  const [weekday, monthName] = [DAYS[date.getUTCDay()], MONTHS[date.getUTCMonth()]];
  const dayOfYear = Math.floor((date.getTime() - Date.UTC(Number(year), 0)) / 86_400_000) + 1;
  const parts: Record<string, string | undefined> = {
    ...{ Y: year, y: year.slice(-2), m: month, d: day, e: day.replace(/^0/, ' '), j: `${dayOfYear}`.padStart(3, '0') },
    ...{ H: hour, I: `${Number(hour) % 12 || 12}`.padStart(2, '0'), p: Number(hour) < 12 ? 'AM' : 'PM' },
    ...{ M: minute, S: second, f: `${thousandths}000`, z: '+0000', Z: 'UTC', '%': '%' },
    ...{ A: weekday, a: weekday.slice(0, 3), w: `${date.getUTCDay()}`, B: monthName, b: monthName.slice(0, 3) },
  };
  return pattern.replace(/%(-?)(.?)/gs, (hole, unpadded, letter) => {
    const text = SHORTHANDS[letter] ? strftime(date, SHORTHANDS[letter]) : parts[letter];
    if (text === undefined) throw new TypeError(`strftime() does not know "${hole}"`);
    return unpadded ? text.replace(/^[0 ]+(?=\d)/, '') : text;
  });
}

export const DATE_METHODS: Routines = {
  strftime: routine('format', (date, pattern) => strftime(date as Date, textOf(pattern))),
  isoformat: routine('', (date) => strftime(date as Date, '%FT%T.%f+00:00').replace('.000000', '')),
};
