import { expect, test } from 'vitest';
import { Views } from '../../src/templates/index.js';
import { a, p, raw, script, style } from '../../src/templates/tags/index.js';
import { tempFolder } from '../helpers/server.js';

const render = (dialect, text, jinja) =>
  new Views({ dialect, jinja }).renderString(text, {
    admin: false,
    name: 'Ada',
    user: { id: 1, admin: false },
    order: { items: [1], keys: undefined },
    now: new Date('2020-01-09T01:02:03Z'),
    past: new Date('2020-01-01T00:00:00Z'),
    all: new Set([1, 2]),
    some: new Set([2]),
    xs: [1],
  });

test.for([
  ['vweb', '@if user.admin = true\nS\n@end', '"=="'],
  ['vweb', '@if (user.id = order.id) {\nS\n}', '"=="'],
  ['vweb', '@if name = "Ada" && admin\nS\n@end', '"=="'],
  ['diet', '- if (admin)\n  p\n- else if (admin = true)\n  p S', '"=="'],
  ['diet', '- while (user.id = -1)\n  p S', '"=="'],
  ['hatter', 'if admin = true\n  <p> S s', '"=="'],
  ['hatter', 'while user.admin = true\n  <p> S s', '"=="'],
  ['jinja', '{% for k, v in user.items %}{% endfor %}', '"user.items()"'],
  ['jinja', '{{ user.keys|join }}', '"user.keys()"'],
  ['jinja', '{{ name.upper }}', '"name.upper()"'],
  ['jinja', '{% if not name.isdigit %}S{% endif %}', '"name.isdigit()"'],
  ['jinja', '{{ now-1 }}', 'not a date'],
  ['jinja', '{{ xs-xs }}', 'not a list'],
  ['jinja', '{% if now-past > 7 %}S{% endif %}', 'no order'],
  ['vweb', '@ if admin\nS\n@ end', '"@if …"'],
  ['vweb', '@ for x in xs\nS\n@ endfor', '"@for …"'],
  ['jinja', '{% if name %}P{ else }S{% endif %}', 'between "{%" and "%}"'],
  ['jinja', '{% if name %}P<% elif admin %>S{% endif %}', 'between "{%" and "%}"'],
  ['jinja', '{# note }\nP{# other #}', 'not ended'],
  ['jinja', '{# note #\nP{# other #}', 'not ended'],
  ['diet', 'iff admin\n  p S', '"- if (…)"'],
  ['diet', 'eahc x in xs\n  p S', '"- foreach (x; xs)"'],
  ['spice', '{ name }}', 'start with "{{"'],
])('%s refuses %j', ([dialect, text, advice]) => {
  expect(() => render(dialect, text)).toThrow(advice);
});

test.for([
  ['diet', '- let m, re = /a/gi\n- while ((m = re.exec(name)))\n  | #{m[0]}\n- if (m = user.id)\n  | #{m}', 'Aa1'],
  ['diet', 'i admin\n  b\np = name\na (href="/")', '<i>admin<b></b></i><p>= name</p><a>(href="/")</a>'],
  ['vweb', 'Meet\n@ noon\n@ end', 'Meet\n@ noon\n@ end\n'],
  ['jinja', '{ else }{# a {b} {# c #}', '{ else }'],
  ['jinja', '{% if name %}{if $a}{else}{/if}{% endif %}', '{if $a}{else}{/if}'],
  ['jinja', '{{ order.items }} {{ order.keys }} {{ user.title }} {{ user.copy }}', '[1] null null null'],
  ['jinja', '{% if user.items %}S{% endif %}{{ user.items|default(0) }} {{ user.items is defined }}', '0 false'],
  ['jinja', '{{ now-past }}|{{ past - now }}|{{ now - now }}', '8 days, 1:02:03|-9 days, 22:57:57|0:00:00'],
  ['jinja', '{{ (now-past).days }} {{ (now - past).total_seconds() }} {{ now - past > past - now }}', '8 694923 true'],
  ['jinja', '{{ all-some }} {{ all - some }}', '[1] [1]'],
  ['spice', 'f(() => { return { name }})', 'f(() => { return { name }})'],
])('%s renders %j', ([dialect, text, page]) => {
  expect(render(dialect, text)).toBe(page);
});

test('range() has its end unless the option says otherwise', () => {
  const text = '{{ range(1, 3) }}{{ range(2) }}{{ range(*[1, 3]) }}';
  expect(render('jinja', text)).toBe('[1,2,3][0,1][1,2,3]');
  expect(render('jinja', text, { range: 'exclusive' })).toBe('[1,2][0,1][1,2]');
  expect(() => render('jinja', text, { range: true })).toThrow('jinja.range');
});

test('extensions choose a dialect, and Jinja in a file that is read as vweb is an error', () => {
  const text = '{% if 0 %}S{% endif %}\n';
  const root = tempFolder({ 'a.html': text, 'b.html': '@{1}\n', 'c.TXT': '{{ 2 }}' });
  const site = new Views({ root, extensions: { '.html': 'jinja', txt: 'jinja' } });
  expect([site.render('a'), site.render('c.TXT'), site.compileAll().length]).toEqual(['\n', '2', 3]);
  const views = new Views({ root, dialect: 'jinja' });
  expect(() => views.render('a.html')).toThrow("extensions: { '.html': 'jinja' }");
  expect([views.render('b.html'), views.render('a.html', {}, { dialect: 'vweb' })]).toEqual(['1\n', text]);
  expect(new Views({ root, dialect: 'jinja', extensions: { '.html': 'vweb' } }).render('a')).toBe(text);
  expect(() => new Views({ extensions: { '.html': 'ninja' } })).toThrow('no dialect "ninja"');
});

test('tags print a Buffer as text, join classes, and refuse an object as a style', () => {
  expect(`${p(Buffer.from('hé<'))}${a({ cls: ['a', false, 'b"'] })}`).toBe('<p>hé&lt;</p><a class="a b&quot;"></a>');
  expect(() => a({ style: { color: 'red' } })).toThrow('takes a string');
  expect(`${script('a<b')}${style(raw('a>b{}'))}`).toBe('<script>a&lt;b</script><style>a>b{}</style>');
});
