import { expect, test } from 'vitest';
import {
  a,
  attr,
  body_,
  br,
  defineAttr,
  defineTag,
  div,
  doctype,
  h1,
  head,
  html,
  img,
  input,
  json,
  li,
  p,
  pre,
  raw,
  script,
  span,
  title,
  ul,
} from '../../src/templates/tags/index.js';
import { makeApp } from '../helpers/server.js';

test.for([
  [div(span({ cls: 'text' })('Some text')), '<div><span class="text">Some text</span></div>'],
  [
    ul(
      ['a', '<'].map((item) => li(item)),
      false,
      null,
      new Set([li(0)]),
    ),
    '<ul><li>a</li><li>&lt;</li><li>0</li></ul>',
  ],
  [
    div({ contenteditable: false, hidden: true }, p({ tabindex: 1 })),
    '<div contenteditable="false" hidden="hidden"><p tabindex="1"></p></div>',
  ],
  [
    input({ disabled: false, value: '"', title: undefined, 'aria-busy': false }),
    '<input value="&quot;" aria-busy="false"/>',
  ],
  [div({ data: { numColumns: 10 }, 'data-row-size': 2 }), '<div data-num-columns="10" data-row-size="2"></div>'],
  [defineTag('ShoppingList')(defineTag('Item', { void: true })()), '<ShoppingList><Item/></ShoppingList>'],
  [
    div({ ...defineAttr('danger-level')(5), ...attr('my-attr', 'Hello') }),
    '<div danger-level="5" my-attr="Hello"></div>',
  ],
  [
    p(raw('<b>'), script(raw('f('), json('</script>'), raw(')'))),
    '<p><b><script>f("\\u003c/script\\u003e")</script></p>',
  ],
])('element %# is written', ([element, expected]) => {
  expect(element.toString()).toBe(expected);
});

test('an element with attributes can be given other children again', () => {
  const link = a({ href: '/' });
  expect([link('one'), link('two'), link].join('')).toBe('<a href="/">one</a><a href="/">two</a><a href="/"></a>');
});

test('toPrettyString indents only where white space changes nothing', () => {
  const page = html(
    head(title('T')),
    body_(div({ id: 'main' })(h1('Hi ', span('you')), p(a('a'), a('b')), pre(div()), div({ id: 'x' }))),
  );
  expect(page.toPrettyString('\t')).toBe(
    '<html>\n\t<head>\n\t\t<title>T</title>\n\t</head>\n\t<body>\n\t\t<div id="main">\n\t\t\t<h1>Hi <span>you</span></h1>\n\t\t\t<p><a>a</a><a>b</a></p>\n\t\t\t<pre><div></div></pre>\n\t\t\t<div id="x"></div>\n\t\t</div>\n\t</body>\n</html>',
  );
});

test('toPrettyString keeps together all that is not a block', () => {
  const [del, icon] = [defineTag('del'), defineTag('x-icon')];
  const line = '<del>a</del><img/><script></script><x-icon><p></p></x-icon>';
  expect(div(del('a'), img(), script(), icon(p()), p()).toPrettyString()).toBe(`<div>\n  ${line}\n  <p></p>\n</div>`);
});

test("a client's object is never attributes behind the first position", () => {
  const value = JSON.parse('{"onclick":"f()"}');
  expect(() => p({}, value)).toThrow(TypeError);
  expect(() => p([value])).toThrow(TypeError);
  expect(`${p({}, 'a')}${p({ title: value })}`).toBe('<p>a</p><p title="{&quot;onclick&quot;:&quot;f()&quot;}"></p>');
});

test('what would break the markup is refused', () => {
  for (const make of [
    () => br('x'),
    () => img({}, 'x'),
    () => div({ 'a b': 1 }),
    () => div({ data: { 'x"': 1 } }),
    () => defineTag('a>'),
    () => div('x', { id: 1 }),
    () => div(br),
    () => div(Promise.resolve('a')),
  ]) {
    expect(make).toThrow(TypeError);
  }
});

test('ctx.html takes an element, and a handler may return one', async () => {
  const app = makeApp()
    .get('/a', (ctx) => ctx.html(`${doctype}${p('<')}`))
    .get('/b', (ctx) => ctx.html(p('<')))
    .get('/c', () => p({ id: 'x' }));
  const responses = await Promise.all(['/a', '/b', '/c'].map((path) => app.fetch(path)));
  expect(await Promise.all(responses.map((response) => response.text()))).toEqual([
    '<!DOCTYPE html><p>&lt;</p>',
    '<p>&lt;</p>',
    '<p id="x"></p>',
  ]);
  expect(responses[2].headers.get('content-type')).toBe('text/html; charset=utf-8');
});
