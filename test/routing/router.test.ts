import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parsePattern, shapeOf } from '../../src/routing/pattern.js';
import { Router } from '../../src/routing/router.js';
import { checkProperty } from '../helpers/property.js';

// Many share a first character, or the low bits of one, so that both ways to find a child are taken.
const word = fc.constantFrom('a', 'A', '!', 'ab', 'Aa', 'BB', 'aa', 'abc', 'b', 'š');
const route = fc
  .tuple(fc.array(fc.oneof(word, fc.constant(':')), { maxLength: 3 }), fc.boolean())
  .map(([words, rest]) => [...words.map((one, i) => (one === ':' ? `:p${i}` : one)), ...(rest ? [':rest...'] : [])])
  .map((words) => parsePattern(`/${words.join('/')}`));

/** Tries every pattern, and ranks those that fit. */
function bestOf(patterns, words, rests) {
  const fits = (pattern) =>
    (pattern.at(-1)?.kind === 'rest') === rests &&
    (rests ? words.length >= pattern.length : words.length === pattern.length) &&
    pattern.every(({ kind, text }, i) => kind !== 'literal' || text === words[i]);
  const rank = (pattern) => pattern.map(({ kind }) => ({ literal: 0, param: 1, rest: 2 })[kind]).join('');
  const [value] = patterns.filter(fits).sort((a, b) => (rank(a) < rank(b) ? -1 : 1));
  const entries = value?.flatMap(({ kind, text }, i) =>
    kind === 'literal' ? [] : [[text, kind === 'rest' ? words.slice(i).join('/') : words[i]]],
  );
  return value && { value, params: Object.fromEntries(entries) };
}

test('the tree finds what trying every route finds', () => {
  const routes = fc.uniqueArray(route, { selector: shapeOf, maxLength: 60, size: 'max' });
  return checkProperty(
    fc.property(routes, fc.array(word, { maxLength: 4 }), fc.boolean(), (patterns, words, rests) => {
      const router = new Router();
      for (const value of patterns) router.add('GET', value, { value, takesRoot: false, opaque: false });
      const text = `GET /${words.join('/')}b/a`;
      const match = router.find('GET', text, 4, text.length - 3, rests);
      const found = match && { value: match.value, params: router.params(match, text, true) };
      expect(found).toEqual(bestOf(patterns, words, rests));
    }),
    3000,
  );
});
