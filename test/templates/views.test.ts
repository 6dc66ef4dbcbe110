import { symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { parseFragment } from 'parse5';
import { describe, expect, test } from 'vitest';
import { json, raw, Views } from '../../src/templates/index.js';
import * as tags from '../../src/templates/tags/index.js';
import { checkProperty } from '../helpers/property.js';
import { makeApp, takeErrors, tempFolder, textOf } from '../helpers/server.js';
import { errorOf, renderFiles } from '../helpers/views.js';

const PAGES = {
  'a.dt': 'ul\n  - if (v)\n    li.\n      é #{v}\n      two',
  'b.html': '<ul>\n@if v {\né @v\n}\n</ul>',
  'c.JINJA': '<ul>\n## if v\né {{ v }}\n## endif\n</ul>',
  'd.spice': '<ul>\n{% if(v) %}\né {{ v }}\n{% end %}\n</ul>',
  'e.hat': '<ul>\n  if v\n    <li> "é {v}\ntwo"',
};

test('ctx.render picks the dialect by extension, which may be left out', async () => {
  const app = makeApp({ views: new Views({ root: tempFolder(PAGES) }) }).get('/', (ctx) =>
    ctx.render(ctx.query.get('view'), { v: '<' }),
  );
  for (const view of [...Object.keys(PAGES), 'a', '/e'])
    expect(await textOf(app.fetch(`/?view=${view}`))).toMatch(/^200 <ul>.*é &lt;/s);
  expect([(await app.fetch('/?view=../x.dt')).status, takeErrors(app)]).toEqual([
    500,
    [expect.stringContaining("outside the views' root")],
  ]);
});

test.for(Object.keys(PAGES))(
  '%s gives the same page as Windows saves it, and a legacy code page is an error',
  (name) => {
    const page = (content) => renderFiles({ [name]: content }, { v: 1 });
    const windows = PAGES[name].replaceAll('\n', '\r\n');
    const marked = Buffer.from(`\ufeff${windows}`, 'utf16le');
    for (const saved of [
      `\ufeff${windows}`,
      marked,
      Buffer.from(marked).swap16(),
      marked.subarray(2),
      PAGES[name].replaceAll('\n', '\r'),
    ]) {
      expect(page(saved)).toBe(page(PAGES[name]));
    }
    expect(errorOf(() => page(Buffer.from(windows, 'latin1')))).toMatch(
      /:[34]:\d+ The file's encoding is not UTF-8.*legacy code page/,
    );
  },
);

test.for(['<p>a\0</p>', '<p>ab\0</p>', '<p>a</p>\0\0', '<p>ab</p>\0\0\0'])(
  'a stray zero byte in %j is an error at its place, and not a sign of UTF-16',
  (text) => {
    expect(errorOf(() => renderFiles({ 'a.html': text }, {}))).toMatch(
      `a.html:1:${text.indexOf('\0') + 1} The file has a zero byte`,
    );
  },
);

test.for(['一<p>二</p>', `${'\u3000'.repeat(20)}<p>`])(
  '%j is read in either order of UTF-16 without a mark',
  (text) => {
    for (const saved of [Buffer.from(text, 'utf16le'), Buffer.from(text, 'utf16le').swap16()]) {
      expect(renderFiles({ 'a.html': saved }, {})).toBe(`${text}\n`);
    }
  },
);

test('an error shows its line', () => {
  expect(() => renderFiles({ 'a.dt': 'p\n\tb= user.name' }, { user: null })).toThrow(
    "a.dt:2:5: Cannot read properties of null (reading 'name')\n  2 | \tb= user.name\n    | \t   ^",
  );
});

test('a template is kept, unless watch finds a change in it or in what it includes', () => {
  const root = tempFolder({ 'a.dt': 'extends b', 'b.dt': 'p one' });
  const [kept, watched] = [new Views({ root }), new Views({ root, watch: true })];
  expect([kept.render('a.dt'), watched.render('a.dt')]).toEqual(['<p>one</p>', '<p>one</p>']);
  writeFileSync(join(root, 'b.dt'), 'p(');
  expect(errorOf(() => watched.render('a.dt'))).toMatch(/^b.dt:1:2/);
  writeFileSync(join(root, 'b.dt'), 'p three');
  expect([kept.render('a.dt'), watched.render('a.dt')]).toEqual(['<p>one</p>', '<p>three</p>']);
});

test('compileAll finds a mistake before any request does', () => {
  expect(new Views({ root: tempFolder({ ...PAGES, 'notes.txt': '{{', '.#a.dt': '(' }) }).compileAll()).toEqual(
    Object.keys(PAGES),
  );
  expect(errorOf(() => new Views({ root: tempFolder({ ...PAGES, 'deep/f.j2': '{% if %}' }) }).compileAll())).toMatch(
    /^deep\/f.j2:1:7/,
  );
});

test('includes stay under the root, and cannot multiply without end', () => {
  const outer = tempFolder({
    'secret.dt': 'p',
    'views/a.dt': 'include ../secret',
    'views/b.html': "@include '../secret.dt'",
    'views/c.j2': '{% include "link" %}',
  });
  symlinkSync('../secret.dt', join(outer, 'views/link'));
  const views = new Views({ root: join(outer, 'views') });
  for (const view of ['a', 'b', 'c']) expect(errorOf(() => views.render(view))).toContain("outside the views' root");
  const doubling = Object.fromEntries(
    Array.from({ length: 30 }, (_, n) => [`${n}.j2`, n < 29 ? `{% include "${n + 1}.j2" %}`.repeat(2) : '']),
  );
  expect(errorOf(() => renderFiles(doubling))).toContain('more than 10000 includes');
});

// Work that grew with the square of these sizes would take minutes, or all memory.
test.for([
  ['jinja', '{{ v|wordwrap(1)|length }}', 'a'.repeat(100_000), '199999'],
  [
    'jinja',
    '{% set t %}{% for x in v %}{{ x }}\n{% endfor %}{% endset %}{{ t|indent(1)|length }}',
    'a'.repeat(50_000),
    '149999',
  ],
  [
    'jinja',
    '<a b="{{ v|urlize|replace("\\n", ""|safe)|truncate(4, true, leeway=0) }}">',
    'a b\n'.repeat(30_000),
    '<a b="a...">',
  ],
  ['jinja', '{% for a in v %}{% for b in v %}{% endfor %}{% endfor %}.', Array(1001).fill(0), '.'],
  ['hatter', 'len(replace(replace(v, "a", "<br>"), "b", "<i>"))', 'ab'.repeat(20_000), '180000'],
])('%s renders %j with long data', ([dialect, template, v, page]) => {
  expect(new Views({ dialect }).renderString(template, { v })).toBe(page);
});

test('long runs in a Jinja template or its data are read once, or refused', () => {
  const render = (text, data) => new Views({ dialect: 'jinja' }).renderString(text, data);
  for (const text of [' %}{{'.repeat(10_000), '{{ a: 1 } '.repeat(5000)])
    expect(render(`${text}\n{{ 1 }}`)).toBe(`${text}\n1`);
  expect(errorOf(() => render('{{ float(v) }}', { v: `${'1'.repeat(500_000)}x` }))).toContain('A number is needed');
  expect(errorOf(() => render(`{{ ${'('.repeat(30)}a${').b-c'.repeat(30)} }}`))).toContain('too many hyphens');
  expect(
    errorOf(() => render('{% for a in range(1001) %}{% for b in range(1000) %}{% endfor %}{% endfor %}')),
  ).toContain('have not ended');
});

test('a sixth dialect needs only a front end', () => {
  const compile = (source) =>
    source.text
      .split(/\[(\w+)\]/)
      .map((part, index) =>
        index % 2 ? { print: `$$.loud(${part})`, at: source.at(source.text.indexOf(part)) } : { text: part },
      );
  const dialects = [{ name: 'square', extensions: ['.sq'], compile, runtime: { loud: (text) => `${text}!` } }];
  expect(renderFiles({ 'a.sq': '<b>[name]</b>' }, { name: '<' }, { dialects })).toBe('<b>&lt;!</b>');
  expect(errorOf(() => renderFiles({ 'a.sq': '\n[absent]' }, {}, { dialects }))).toMatch(/^a.sq:2:2 "absent"/);
});

describe('data stays text', () => {
  const views = new Views();
  const literal = (hole) => `<p a="${hole}" b='${hole}' c=${hole} d>${hole}</p>`;
  const TEMPLATES = [
    ['diet', 'p(a=v, b="!{v}#{\'\'}", c="#{v}", d="")= v'],
    ['diet', literal('#{v}')],
    ['vweb', literal('@{v}')],
    ['jinja', literal('{{ v }}')],
    ['spice', literal('{{ v }}')],
    ['hatter', '<p a=v b="{v}{\'\'}" c={v} d=""> v'],
    ['hatter', `t := fn(s) <p a=s b=s c=s d=""> concat(s)\nconcat(t(v), "")`],
  ];
  const RENDERERS = [
    ...TEMPLATES.map(
      ([dialect, template]) =>
        (v) =>
          views.renderString(template, { v }, { dialect }),
    ),
    (v) => `${tags.p({ a: v, b: v, c: v, d: '' })(v)}`,
  ];
  const read = (page) => {
    const [p, ...others] = parseFragment(page.trimEnd()).childNodes;
    return {
      others,
      attributes: p.attrs.map(({ name, value }) => [name, value]),
      children: p.childNodes.map(({ value }) => value),
    };
  };
  // HTML has no way to carry NUL.
  const text = fc
    .oneof(
      fc.string({ unit: 'binary' }),
      fc.string({ unit: fc.constantFrom(...'<>&"\'`= \t\r\n\f/\\;#{}$@', '&amp;', '</p>', '<!--') }),
    )
    .filter((one) => !one.includes('\0'));

  test('any string parses back as itself, in text and in attributes', () => {
    const property = fc.property(text, (v) => {
      const expected = {
        others: [],
        attributes: [
          ['a', v],
          ['b', v],
          ['c', v],
          ['d', ''],
        ],
        children: v === '' ? [] : [v],
      };
      for (const render of RENDERERS) expect(read(render(v))).toEqual(expected);
    });
    checkProperty(property, 300);
  });

  test.for([
    ['jinja', '<{{ v }} a={{ v }}>'],
    ['jinja', '{% macro m() %}<{{ v }} a={{ v }}>{% endmacro %}{{ m() }}'],
    ['jinja', '<{% if v %}p{% else %}b{% endif %} a={{ v }}>'],
    ['jinja', '<!--><p a={{ v }}>'],
    ['jinja', '<p {% if e %}b>{% else %}a={{ v }}>{% endif %}'],
    ['jinja', '<p {% for x in [] %}b>{% else %}a={{ v }}>{% endfor %}'],
    ['jinja', '{% macro m() %}<p {% if e %}b>{% else %}a={{ v }}>{% endif %}{% endmacro %}{{ m() }}'],
    ['jinja', '<p a={% if e %}x{% endif %} b="{{ v }}">'],
    ['jinja', '<p a={{ e }}{{ e }} b="{{ v|e }}">'],
    ['jinja', '{% macro m() %}<p a={% if e %}x{% endif %} b="{{ v }}">{% endmacro %}{{ m() }}'],
    ['jinja', '{% macro m() %}<p a={{ v|e|center(20) }}>{% endmacro %}{{ m() }}'],
    ['jinja', '<p a={% if e %}"{% endif %}{{ v }}{% if e %}"{% endif %}>'],
    ['jinja', '<p {% if e %}b="{% endif %}a={{ v }}{% if e %}"{% endif %}>'],
    ['spice', '<p a={% if(e) %}"{% end %}{{ v }}{% if(e) %}"{% end %}>'],
    ['vweb', '<@{v} a=@v>'],
    ['vweb', '<p\n@if e\nb>\n@else\na=@v>\n@end'],
    ['spice', '<p {% if(e) %}b>{% else %}a={{ v }}>{% end %}'],
    ['spice', '<p a={% if(true) %}{{ e }}{% end %} b="{{ v }}">'],
    ['diet', '| <#{v} a=#{v}>'],
    ['hatter', 'tag := "<p a={v}>"\ntag'],
    ['hatter', 'if true do print("<p a={v}>")'],
  ])('%s: a value makes no attribute in %j', ([dialect, template]) => {
    const page = views.renderString(template, { v: 'x onclick=y', e: '' }, { dialect });
    const element = parseFragment(page).childNodes.find(({ attrs }) => attrs);
    expect(element.attrs).toEqual([{ name: 'a', value: expect.stringContaining('x onclick=y') }]);
  });

  test.for([
    ['jinja', '{% macro m() %}<script>`{{ (v|e)[:9] }}a{{ (v|e)[1:] }}`</script>{% endmacro %}{{ m() }}'],
    ['jinja', '1 <{{ 2 }} <script>`{{ v }}`</script>'],
    ['jinja', '<script>{% if not v %}</script>{% else %}`{{ v }}`</script>{% endif %}'],
    ['hatter', 'code := "`{v}\'`"\n<script> code'],
    ['hatter', 'code := "<script>`{v}`</script>"\ncode'],
    ['hatter', '<script>\n  if true do print(raw("`"), v, raw("`"))'],
  ])('%s: a value ends no string in %j', ([dialect, template]) => {
    expect(views.renderString(template, { v: 'a`${b}\\' }, { dialect })).toMatch(/<script>`[^`$\\]+`<\/script>/);
  });

  test.for(['textarea', 'pre', 'TEXTAREA'])(
    'a first line break survives in <%s>, also behind an empty value',
    (name) => {
      const templates = [
        ['diet', `${name}(a=v)\n  - if (v)\n    | #{''}#{v}#{v}`],
        ['vweb', `<${name}\n>@if v { @{''}@v@{v} }</${name}>`],
        ['jinja', `<${name}>{% for i in [1, 2] %}{{ v }}{% endfor %}</${name}>`],
        ['jinja', `{% macro field(x) %}<${name}>{{ '' }}{{ x }}{{ x }}</${name}>{% endmacro %}{{ field(v) }}`],
        ['spice', `<${name}>{% if(false) %}a{% end %}{{ v }}{{ v }}</${name}>`],
        ['hatter', `def field(x) do <${name}> "{x}{x}"\nfield(v)`],
      ];
      for (const v of ['\na', '\n', '\r\n', 'a\n']) {
        const pages = templates.map(([dialect, template]) => views.renderString(template, { v }, { dialect }));
        pages.push(`${tags.defineTag(name)('', v, v)}`);
        expect(pages.map((page) => read(page).children)).toEqual(pages.map(() => [v + v]));
      }
    },
  );

  test('a value in a style of vweb stays one value', () => {
    const pieces = fc.string({ unit: fc.constantFrom(...'a;{}()"\'\\/* \n@!', '</style>', 'url(', 'calc(', 'rgb(') });
    const property = fc.property(pieces, (v) => {
      const page = views.renderString('<style>a{b:@{v}}</style>', { v }, { dialect: 'vweb' });
      const value = page.slice('<style>a{b:'.length, -'}</style>\n'.length);
      expect(value.replace(/\\[\da-f]+ /g, '')).not.toMatch(/[;{}"'\\<@!\n]|url\(|\/\*/);
      expect(value.split('(').length).toBe(value.split(')').length);
      expect(value.replace(/\\([\da-f]+) /g, (_, code) => String.fromCharCode(Number.parseInt(code, 16)))).toBe(v);
    });
    checkProperty(property, 300);
  });

  test('no list or object makes an element or an attribute', () => {
    const holder = text.chain((one) =>
      fc.constantFrom(
        [one],
        [[one, 1]],
        { [one]: one, toString: one },
        new Map([[one, one]]),
        { toString: () => one },
        new String(one),
      ),
    );
    const property = fc.property(holder, (v) => {
      for (const render of RENDERERS.slice(0, -1)) {
        const { others, attributes, children } = read(render(v));
        expect([others, attributes.map(([name]) => name), children.includes(undefined)]).toEqual([
          [],
          ['a', 'b', 'c', 'd'],
          false,
        ]);
      }
    });
    checkProperty(property, 200);
  });

  test.for([
    ['diet', 'script(data-v=json(v))= json(v)'],
    ['vweb', '<script data-v="@{json(v)}">@{json(v)}</script>'],
    ['jinja', '<script data-v="{{ json(v) }}">{{ json(v) }}</script>'],
    ['spice', "<script data-v='{{ json(v) }}'>{{ json(v) }}</script>"],
    ['hatter', '<script data-v={json(v)}> json(v)'],
  ])('json() carries any value into a script, in %s', ([dialect, template]) => {
    const v = { text: '</script><!--"\'&\u2028\\' };
    const { attributes, children } = read(views.renderString(template, { v }, { dialect }));
    expect([JSON.parse(attributes[0][1]), JSON.parse(children[0])]).toEqual([v, v]);
  });

  test('raw() marks what is trusted, and JSON cannot', () => {
    const render = (v) => views.renderString('{{ v }}', { v }, { dialect: 'jinja' });
    expect([
      render(raw('<b>')),
      render(tags.br()),
      render(JSON.parse(JSON.stringify(raw('<b>')))),
      `${json('<')}`,
    ]).toEqual(['<b>', '<br/>', expect.not.stringContaining('<'), '"\\u003c"']);
  });
});
