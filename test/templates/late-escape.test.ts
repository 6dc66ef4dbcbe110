// Long runs of values are escaped by the addon, in one pass. The page must be the same as if each were escaped alone.
import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { addon } from '../../src/engine/addon.js';
import { packEntities } from '../../src/engine/span-escaper.js';
import { TABLES } from '../../src/templates/escape.js';
import { raw, Views } from '../../src/templates/index.js';
import { checkProperty } from '../helpers/property.js';
import { tempFolder } from '../helpers/server.js';

const ENTITIES = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;', '\r': '&#13;', '\n': '&#10;' };
const escaped = (text, newlines = false) =>
  text.replace(newlines ? /[&<>"'\r\n]/g : /[&<>"'\r]/g, (found) => ENTITIES[found]);
const numbered = (count) => Array.from({ length: count }, (_, i) => `<${i}&>`);
const inTags = (values) => values.map((value) => `<i>${escaped(value)}</i>`).join('');
const compile = (name, text, options = {}) =>
  new Views({ root: tempFolder({ [name]: text }), ...options }).compile(name);
const watchPasses = () => vi.spyOn(addon().binding, 'escapeSpans').mock.calls;

afterEach(() => vi.restoreAllMocks());

const LISTS = {
  'a.dt': '- foreach (v; values)\n  i(title=v)= v',
  'a.html': '@for v in values\n<i title="@{v}">@{v}</i>\n@end',
  'a.j2': '{% for v in values %}<i title="{{ v }}">{{ v }}</i>{% endfor %}',
  'a.spice': '{% foreach(v; values) %}<i title="{{ v }}">{{ v }}</i>{% end %}',
  'a.hat': 'for v in values\n  <i title=v> v',
};

// The wide ones end in the bytes of "<" and "&", or begin with them.
const unit = fc.constantFrom(...'<>&"\'\r\n\0 aé', '\u013c', '\u3c00', '\u2626', '😀', '\ud800', '\udc3c');
const anyText = fc.oneof(
  { weight: 20, arbitrary: fc.string({ unit, maxLength: 20 }) },
  { weight: 1, arbitrary: fc.string({ unit, minLength: 100, maxLength: 150, size: 'max' }) },
);

test.for(Object.keys(LISTS))('%s writes a long list as it writes each of its items', async (name) => {
  const render = compile(name, LISTS[name]);
  const passes = watchPasses();
  const lists = fc.array(anyText, { minLength: 10, maxLength: 700, size: 'max' });
  await checkProperty(
    fc.property(lists, (values) => {
      expect(render({ values })).toBe(values.map((value) => render({ values: [value] })).join(''));
    }),
    40,
  );
  expect(passes.length).toBeGreaterThan(0);
});

test('values of every kind and place, between literals of any length, are escaped once and markup never', async () => {
  const long = `<p class="a">${'&amp; '.repeat(30)}</p>`;
  const render = compile(
    'a.html',
    `@for s in steps\n@if s.long {\n${long}\n} @else if s.bare {\n<a b=x@{s.bare}>\n} @else {\n<i>@{s.value}</i>\n}\n@end`,
  );
  const step = fc.oneof(
    { weight: 150, arbitrary: anyText.map((value) => [{ value }, `<i>${escaped(value)}</i>`]) },
    { weight: 5, arbitrary: anyText.map((text) => [{ value: raw(text) }, `<i>${text}</i>`]) },
    { weight: 5, arbitrary: anyText.map((text) => [{ value: { toString: () => text } }, `<i>${escaped(text)}</i>`]) },
    { weight: 5, arbitrary: fc.integer().map((value) => [{ value }, `<i>${value}</i>`]) },
    { weight: 5, arbitrary: fc.constant([{ bare: '< >' }, '<a b=x&lt;&#32;&gt;>']) },
    { weight: 1, arbitrary: fc.constant([{ value: raw('<br>'.repeat(9000)) }, `<i>${'<br>'.repeat(9000)}</i>`]) },
    { weight: 2, arbitrary: fc.constant([{ long: true }, long]) },
  );
  const passes = watchPasses();
  await checkProperty(
    fc.property(fc.array(step, { maxLength: 800, size: 'max' }), (all) => {
      expect(render({ steps: all.map(([data]) => data) })).toBe(all.map(([, html]) => `${html}\n`).join(''));
    }),
    40,
  );
  expect(passes.length).toBeGreaterThan(0);
});

test('a small page stays in JavaScript, and a large one goes to the addon in bounded pieces', () => {
  const render = compile('a.dt', '- foreach (v; values)\n  i= v');
  const passes = watchPasses();
  expect([render({ values: numbered(20) }), passes.length]).toEqual([inTags(numbered(20)), 0]);
  const values = numbered(20_000).map((value, i) => (i < 10_000 ? value : value.padEnd(120, '\n')));
  expect(render({ values })).toBe(values.map((value) => `<i>${escaped(value, true)}</i>`).join(''));
  expect(Math.max(...passes.map(([text]) => text.length))).toBeLessThan(33 * 1024);
});

const values = numbered(100);
const list = inTags(values);
const LIST = '- foreach (v; values)\n  i= v\n';

test.for([
  ['a return', `${LIST}- return\np lost`, list],
  [
    'a return that is overruled',
    `${LIST}- for (const round of [1, 2])\n  - try { return } finally { continue }\n${LIST}`,
    list + list,
  ],
  ['a function that writes', `- function all()\n  - foreach (v; values)\n    i= v\n${LIST}|= all()`, list + list],
  ['a render inside a render', `${LIST}|!= again()\n${LIST}`, list + list + list],
  [
    'an error that is caught',
    `${LIST}- try\n  |= ({ toString() { throw 1 } })\n- catch\n  hr\n${LIST}`,
    `${list}<hr/>${list}`,
  ],
  [
    'a toString() that writes',
    `- function toString()\n  - foreach (v; values)\n    b= v\n  - return "<"\n${LIST}i= ({ toString })\n${LIST}`,
    `${list}<i>&lt;</i>${list}`,
  ],
])('%s leaves no value unescaped', ([, source, expected]) => {
  const inner = compile('a.dt', LIST);
  expect(compile('a.dt', source)({ values, again: () => inner({ values }) })).toBe(expected);
});

test('a render that failed, or a function that outlives its render, does not disturb another', () => {
  expect(() => compile('a.dt', `${LIST}|= missing`)({ values })).toThrow('"missing" is not in the data');
  const kept = [];
  compile(
    'a.dt',
    `- function all()\n  - foreach (v; values)\n    b= "padding" + v\n- kept.push(all)\n${LIST}`,
  )({ values, kept });
  expect(compile('a.dt', `${LIST}- kept[0]()\n${LIST}`)({ values, kept })).toBe(list + list);
});

test("Hatter's tags as values hold escaped text, after any number of other values", () => {
  const page = compile('a.hat', 'for v in values\n  <i> v\nfor v in values\n  tag := <i> v</>\n  <b> tag')({ values });
  expect(page.replaceAll('\n', '')).toBe(list + values.map((value) => `<b>${inTags([value])}</b>`).join(''));
});

test('with escaping off, a long list is written as it is', () => {
  expect(compile('a.dt', LIST, { escape: false })({ values })).toBe(values.map((v) => `<i>${v}</i>`).join(''));
});

test('without the addon the page is the same', () => {
  const script = `
    const { Views } = await import(${JSON.stringify(new URL('../../dist/templates/index.js', import.meta.url).href)});
    const data = ${JSON.stringify({ values })};
    process.stdout.write(new Views({ root: '.' }).renderString(${JSON.stringify(LIST)}, data, { dialect: 'diet' }));`;
  const env = { ...process.env, PICOVEB_ADDON: `${tempFolder({})}/absent.node` };
  expect(`${execFileSync(process.execPath, ['--input-type=module', '-e', script], { env })}`).toBe(list);
});

test('the addon refuses spans that are not in order inside the text', () => {
  const { escapeSpans } = addon().binding;
  const packed = packEntities(TABLES.text.entities);
  expect(escapeSpans('<<<<', Uint32Array.of(1, 2, 3, 4), 4, packed)).toBe('<&lt;<&lt;');
  for (const [spans, count] of [
    [[0, 5], 2],
    [[2, 1], 2],
    [[2, 3, 0, 1], 4],
    [[0, 1, 2], 3],
    [[0, 1], 4],
  ]) {
    expect(() => escapeSpans('<<<<', Uint32Array.from(spans), count, packed)).toThrow(RangeError);
  }
  expect(() => escapeSpans('<<<<', Uint32Array.of(0, 1), 2, packed.subarray(8))).toThrow(RangeError);
  expect(() => packEntities(TABLES.bare.entities)).toThrow('7 entities at most');
});
