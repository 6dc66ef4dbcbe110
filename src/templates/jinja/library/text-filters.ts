import { isHtml } from '../../../http/html.js';
import { raw } from '../../escape.js';
import { isText, truthy } from '../../values.js';
import { needInteger } from '../runtime/access.js';
import { type Routines, routine, variadic } from '../runtime/calls.js';
import { percentFormat, repr } from '../runtime/format.js';
import { charactersOf, checkSize, concat, part, rewrite, textOf } from '../runtime/text.js';
import { allLinesOf, capitalized, centered, joined, linesOf, lower, replaced, stripped, upper } from './strings.js';
import { wrap } from './wrap.js';

export const TEXT_FILTERS: Routines = {
  upper: routine('', upper),
  lower: routine('', lower),
  capitalize: routine('', (value) => rewrite(value, capitalized)),
  title: routine('', (value) => rewrite(value, (text) => text.replace(/[^-\s({[<]+/g, capitalized))),
  trim: routine('chars?', (value, characters) => stripped(value, characters, 'both')),
  center: routine('width?', (value, width = 80) => rewrite(value, (text) => centered(text, needInteger(width), ' '))),
  string: routine('', (value) => (isText(value) ? value : textOf(value))),
  pprint: routine('', (value) => repr(value, true)),
  wordcount: routine('', (value) => textOf(value).match(/[\p{L}\p{N}_]+/gu)?.length ?? 0),
  replace: routine('old new count?', function (value, old, added, count) {
    return replaced(value, old, added, count, this.escaping);
  }),
  format: variadic((pattern, args, named) => {
    if (args.length > 0 && named.size > 0) throw new TypeError('"format" takes values with names or without, not both');
    return percentFormat(pattern, named.size > 0 ? named : args);
  }),
  indent: routine('width? first? blank?', (value, width = 4, first = false, blank = false) => {
    const margin = isText(width) ? width : ' '.repeat(checkSize(needInteger(width)));
    // Spaces and line breaks are no data, in a script either.
    const own = (text: unknown): unknown => (isHtml(value) && textOf(text).trim() === '' ? raw(text) : text);
    const [gap, newline] = [own(margin), own('\n')];
    const parts = allLinesOf(value).flatMap((line, index) => {
      if (index === 0) return truthy(first) ? [gap, line] : [line];
      return truthy(blank) || truthy(line) ? [newline, gap, line] : [newline];
    });
    return concat(parts, isHtml(value));
  }),
  truncate: routine(
    'length? killwords? end? leeway?',
    (value, length = 255, killwords = false, end = '...', leeway = 5) => {
      const all = charactersOf(textOf(value));
      const room = needInteger(length) - charactersOf(textOf(end)).length;
      if (room < 0) throw new RangeError(`"truncate" needs a length that has room for "${textOf(end)}"`);
      if (all.length <= needInteger(length) + needInteger(leeway ?? 5)) return isText(value) ? value : textOf(value);
      const kept = typeof all === 'string' ? all.slice(0, room) : all.slice(0, room).join('');
      const space = truthy(killwords) ? -1 : kept.lastIndexOf(' ');
      return concat([part(value, 0, space < 0 ? kept.length : space), end], true);
    },
  ),
  wordwrap: routine(
    'width? break_long_words? wrapstring? break_on_hyphens?',
    function (value, width = 79, words = true, between = null, hyphens = true) {
      const lines = (text: string): string[] =>
        linesOf(text).flatMap((line) => {
          const wrapped = wrap(line as string, needInteger(width), truthy(words), truthy(hyphens));
          return wrapped.length > 0 ? wrapped : '';
        });
      const wrapped = rewrite(value, (text) => lines(text).join('\n'));
      if (between === null) return wrapped;
      return isHtml(value)
        ? replaced(wrapped, '\n', between, undefined, true)
        : joined(lines(textOf(value)), between, this.escaping);
    },
  ),
};
