import { describe, expect, test } from 'vitest';
import { json, raw, Views } from '../../src/templates/index.js';
import { td } from '../../src/templates/tags/index.js';
import { compare, contains, equal, items, pairs, showPlainly, sizeOf, truthy } from '../../src/templates/values.js';

class Account {
  #owner;
  constructor(owner) {
    this.#owner = owner;
  }
  get owner() {
    return this.#owner;
  }
}
class Opaque {}

function* fruit() {
  yield 'fig';
  yield 'pear';
}

test.for([
  ['a Set', () => new Set(['fig', 'pear']), true, ['fig', 'pear'], '["fig","pear"]'],
  ['an empty Set', () => new Set(), false, [], '[]'],
  ['a generator', fruit, true, ['fig', 'pear'], '["fig","pear"]'],
  ['an empty iterator', () => [].values(), false, [], '[]'],
  ['a Map', () => new Map([['a', new Set([1n])]]), true, [new Set([1n])], '{"a":[1]}'],
  ['an empty object', () => Object.create(null), false, [], '{}'],
  ['an error', () => new Error('no'), true, ['Error', 'no'], 'Error: no'],
  ['an object with getters', () => new Account('Ada'), true, ['Ada'], '{"owner":"Ada"}'],
  ['an object with no fields', () => new Opaque(), true, [], '{}'],
])('%s is tested, counted, looped over twice and printed', ([, make, isTrue, all, text]) => {
  const value = make();
  const seen = [truthy(value), sizeOf(value), [...items(value)], [...pairs(value)].length, showPlainly(value)];
  expect(seen).toEqual([isTrue, all.length, all, all.length, text]);
});

test('a date, a bigint and markup are single values', () => {
  const values = [new Date(0), new Date(Number.NaN), 0n, 2n ** 64n, raw('')];
  expect(values.map(truthy)).toEqual([true, true, false, true, false]);
  expect(values.map(showPlainly)).toEqual(['1970-01-01T00:00:00.000Z', 'Invalid Date', '0', `${2n ** 64n}`, '']);
  for (const value of values) expect(() => items(value)).toThrow('A loop needs a list or a map');
});

test('a loop takes an iterator as it is made, and an endless one cannot be counted', () => {
  function* endless() {
    for (;;) yield 1;
  }
  const [left, whole] = [endless(), fruit()];
  const [first] = items(left);
  expect([first, [...items(whole)], [...items(whole)]]).toEqual([1, ['fig', 'pear'], ['fig', 'pear']]);
  expect(() => items(left)).toThrow('already taken');
  expect(() => sizeOf(endless())).toThrow('has not ended');
});

test('a promise is neither true nor empty', () => {
  for (const use of [truthy, items, showPlainly]) expect(() => use(Promise.resolve(false))).toThrow('Await it');
});

describe.for([
  ['diet', '| #{v}', '- foreach (x; v)\n  | #{x};'],
  ['vweb', '@{v}', '@for x in v { @x; }'],
  ['jinja', '{{ v }}', '{% for x in v %}{{ x }};{% endfor %}'],
  ['spice', '{{ v }}', '{% foreach(x; v) %}{{ x }};{% end %}'],
  ['hatter', 'v', 'for x in v do print("{x};")'],
])('in %s', ([dialect, print, loop]) => {
  const render = (text, v) => new Views({ dialect }).renderString(text, { v }).replaceAll('\n', '');

  test('any iterable is printed and looped over as an array is', () => {
    for (const make of [fruit, () => new Set(fruit()), () => ({ [Symbol.iterator]: fruit })])
      expect([render(print, make()), render(loop, make())]).toEqual([render(print, [...fruit()]), 'fig;pear;']);
  });

  test('single values print as in tags, and a promise is an error', () => {
    for (const value of [new Date(0), 2n ** 64n, new Error('<'), new URL('http://a.test/?a&b')])
      expect(`<td>${render(print, value)}</td>`).toBe(`${td(value)}`);
    for (const text of [print, loop]) expect(() => render(text, Promise.resolve([]))).toThrow('This is a promise');
  });
});

test('values compare by what they hold', () => {
  const same = [
    [5n, 5],
    [new Set([1, 2]), new Set([2, 1])],
    [new Account('a'), new Account('a')],
  ];
  const different = [
    [new Set([1]), new Set([2])],
    [new Account('a'), new Account('b')],
    [new Opaque(), new Opaque()],
    [new Error('a'), new Error('b')],
    [new URL('http://a.test'), new URL('http://b.test')],
  ];
  expect([same.every(([a, b]) => equal(a, b)), different.some(([a, b]) => equal(a, b))]).toEqual([true, false]);
  expect([compare(5n, 0), compare([2], [10]), compare('1', 1), contains('fig', fruit())]).toEqual([1, -1, NaN, true]);
  expect(`${json({ tags: new Set(['a']), id: 2n ** 64n })}`).toBe('{"tags":["a"],"id":"18446744073709551616"}');
});
