import fc from 'fast-check';
import { expect, test } from 'vitest';
import { encodeUrl } from '../../src/http/path.js';
import { checkProperty } from '../helpers/property.js';

const BASES = ['https://shop.example/a/b', 'http://shop.example/a/b'];

// Once it is optimised, Node 20's URL.canParse refuses Latin-1 hosts that new URL() takes.
function originOf(url, base) {
  try {
    return new URL(url, base).origin;
  } catch {
    return undefined;
  }
}

test.for([
  ['https://shop.example\\@other.example/', 'https://shop.example/@other.example/'],
  ['//shop.example\\.other.example\\x', '//shop.example/.other.example%5Cx'],
  ['HTTPS://\\\tshop.exa\nmple:443 \0', 'HTTPS:///shop.example:443'],
  ['http:shop.example\\@other.example', 'http%3Ashop.example%5C@other.example'],
  ['https://bücher.example/é?a=\\ b', 'https://b%C3%BCcher.example/%C3%A9?a=%5C%20b'],
  ['/\\other.example', '/%5Cother.example'],
  ['\\\\other.example', '%5C%5Cother.example'],
  ['/\t/other.example', '/%09/other.example'],
  [' //other.example', '%20//other.example'],
  ['app://user\\name@host/a b', 'app://user%5Cname@host/a%20b'],
  ['mailto:a@b.example?subject=a b', 'mailto:a@b.example?subject=a%20b'],
])('%j is sent as %j', ([url, sent]) => expect(encodeUrl(url)).toBe(sent));

const starts = ['', '//', '/', 'https://', 'http://', 'https:', 'HTTP:', 'ws:', 'app://', 'blob:', 'blob:https://'];
const words = ['shop.example', 'other.example', 'bücher', '[::1]', ':443', 'http:', '%2f', '%5c', '..', '\ud800'];
const marks = [...'//\\\\@@:?#.% \t\n\r\0\x1f\x7f\u00ad\u3002\uff0f\uff20"{^|'];
const urls = fc
  .tuple(fc.constantFrom(...starts), fc.array(fc.constantFrom(...words, ...words, ...marks), { maxLength: 6 }))
  .map(([start, rest]) => start + rest.join(''));

test('an encoded URL leads to the origin that its text names, or stays on the site', () =>
  checkProperty(
    fc.property(urls, fc.constantFrom(...BASES), (url, base) => {
      expect(encodeUrl(url)).toMatch(/^[!-[\]-~]*$/);
      const named = originOf(url, base);
      // Escaping can make a URL of what was none, under a scheme that has no origin.
      const allowed = [named, new URL(base).origin, named ?? 'null'];
      expect(allowed).toContain(originOf(encodeUrl(url), base));
    }),
    20_000,
  ));

test('what starts with one slash, or with a backslash or a space, stays on the site', () =>
  checkProperty(
    fc.property(
      fc.constantFrom('/\\', '/\t', '/\n', '\\', ' ', '\t', '\0', 'https:\\', 'https:/\\'),
      urls,
      (start, rest) => {
        expect(originOf(encodeUrl(start + rest), BASES[0])).toBe('https://shop.example');
      },
    ),
    2000,
  ));
