// The filter urlize. It writes only addresses of known schemes, so a user's text cannot make a javascript: link.
import { truthy } from '../../values.js';
import { listOf, needInteger } from '../runtime/access.js';
import { routine } from '../runtime/calls.js';
import { escaped, rewrite, textOf } from '../runtime/text.js';

const LABEL = '[\\p{L}\\p{N}_%-]';
const HOSTS = [
  `(?:https?://|www\\.)(?:${LABEL}+\\.)*(?:[a-z]{2,63}|xn--[\\w%]{2,59})`,
  `(?:${LABEL}{2,63}\\.)+(?:com|org|net|edu|gov|mil|int|info)`,
  'https?://(?:\\d{1,3}(?:\\.\\d{1,3}){3}|\\[[\\da-f]{0,4}(?::[\\da-f]{0,4}){2,7}\\])',
];
const WEB = new RegExp(`^(?:${HOSTS.join('|')})(?::\\d{1,5})?(?:[/?#]\\S*)?$`, 'iu');
const MAIL_HOST = /^[\p{L}\p{N}_][\p{L}\p{N}_.-]*\.[\p{L}\p{N}_]+$/u;
const PAIRS = [
  ['(', ')'],
  ['<', '>'],
  ['&lt;', '&gt;'],
];
/** No address is longer, and the patterns would be slow on what is. */
const LONGEST = 4096;

function isMail(text: string): boolean {
  const at = text.lastIndexOf('@');
  return at > 0 && MAIL_HOST.test(text.slice(at + 1));
}

/** A word without the punctuation around it, but with the brackets that close its own. */
function coreOf(word: string): [start: number, end: number] {
  const start = /^(?:[(<]|&lt;)*/.exec(word)?.[0].length ?? 0;
  let end = word.length;
  while (end > start && (/[)>.,]/.test(word[end - 1]) || word.endsWith('&gt;', end)))
    end -= word[end - 1] === ';' ? 4 : 1;
  for (const [open, close] of PAIRS) {
    const count = (mark: string): number => word.slice(start, end).split(mark).length - 1;
    for (let left = count(open) > count(close) ? count(open) : 0; left > 0 && word.includes(close, end); left--)
      end = word.indexOf(close, end) + close.length;
  }
  return [start, end];
}

export const urlize = routine(
  'trim_url_limit? nofollow? target? rel? extra_schemes?',
  function (value, limit, nofollow, target, rel, schemes) {
    const relations = new Set([...textOf(rel ?? '').split(/\s+/), 'noopener', truthy(nofollow) ? 'nofollow' : '']);
    const attributes = ` rel="${escaped([...relations].filter(Boolean).sort().join(' '))}"${truthy(target) ? ` target="${escaped(textOf(target))}"` : ''}`;
    const extra = listOf(schemes ?? []).map(textOf);
    const most = limit === undefined || limit === null ? LONGEST : needInteger(limit);
    const link = (text: string): string => {
      // Only trusted markup can hold a quote here, and it must not end the attribute.
      if (text.includes('"')) return text;
      if (WEB.test(text)) {
        const label = text.length > most ? `${text.slice(0, most)}...` : text;
        return `<a href="${/^https?:\/\//i.test(text) ? '' : 'https://'}${text}"${attributes}>${label}</a>`;
      }
      const address = text.replace(/^mailto:/, '');
      if (isMail(address) && (address !== text || !/^www\.|:/.test(text)))
        return `<a href="mailto:${address}">${address}</a>`;
      return extra.some((scheme) => text !== scheme && text.startsWith(scheme))
        ? `<a href="${text}"${attributes}>${text}</a>`
        : text;
    };
    const linkedWord = (word: string): string => {
      if (word.length > LONGEST) return word;
      const [start, end] = coreOf(word);
      return word.slice(0, start) + link(word.slice(start, end)) + word.slice(end);
    };
    const linked = rewrite(escaped(value), (text) => text.replace(/\S+/g, linkedWord), true);
    return this.escaping ? linked : textOf(linked);
  },
);
