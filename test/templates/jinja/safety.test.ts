import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { parseFragment } from 'parse5';
import { describe, expect, test } from 'vitest';
import { TemplateError, Views } from '../../../src/templates/index.js';
import { checkProperty } from '../../helpers/property.js';
import { tempFolder } from '../../helpers/server.js';
import { errorOf, renderFiles } from '../../helpers/views.js';

const string = (text, data, options) => new Views({ dialect: 'jinja', ...options }).renderString(text, data);

describe('data stays text', () => {
  const FILES = {
    'v.j2': '{{ v }}',
    'm.j2': '{% macro m(x) %}{{ x }}{% endmacro %}',
    'b.j2': '{% block a %}{{ v }}{% endblock %}',
  };
  const START =
    '{% from "m.j2" import m %}{% macro c() %}{{ caller() }}{% endmacro %}{% set t %}{{ v }}{% endset %}' +
    '{% set u %}{% block own %}{{ v }}{% endblock %}{% endset %}{% set none2 = ""|safe %}';
  /** Each writes v, and nothing else. */
  const WAYS = [
    ...['m(v)', 'm(m(v))', 't', 'self.own()', 'v|e', 'v|forceescape', 'none2 ~ v', 'none2 + v', 'v if true', '"" or v'],
    ...[
      '[none2, v]|join',
      'none2.join([v])',
      '"%s"|safe|format(v)',
      '("{}"|safe).format(v)',
      '"x"|safe|replace("x", v)',
    ],
    ...[
      't|trim("")',
      't|center(0)',
      't[:]',
      't * 1',
      't|string',
      'absent|d(v)',
      '[v]|map("e")|first',
      't|truncate(9999)',
    ],
  ]
    .map((code) => `{{ ${code} }}`)
    .concat(
      '{% call c() %}{{ v }}{% endcall %}',
      '{% filter string %}{{ v }}{% endfilter %}',
      '{% include "v" ~ ".j2" %}',
      '{% include "b.j2" %}',
      '{% with w = v %}{{ w }}{% endwith %}',
      '{% for x in [v] recursive %}{{ x }}{% endfor %}',
    );
  const text = fc.string({ unit: fc.constantFrom(...'<>&"\'`= \t\r\n\\/${}aé', '&amp;', '</p>', '</script>', '<!--') });
  const attributesOf = (node) => Object.fromEntries(node.attrs.map(({ name, value }) => [name, value]));

  test.for(WAYS)('%s, on the page and in a macro', (way) => {
    const views = new Views({ dialect: 'jinja', root: tempFolder(FILES) });
    const markup = `<p a="${way}" b='${way}' c=${way} d>${way}</p><script>\`${way}\`</script>`;
    const template = `${START}${markup}{% macro all() %}${markup}{% endmacro %}{{ all() }}`;
    const property = fc.property(text, (v) => {
      const nodes = parseFragment(views.renderString(template, { v })).childNodes;
      expect(nodes.map(({ nodeName }) => nodeName)).toEqual(['p', 'script', 'p', 'script']);
      for (const p of [nodes[0], nodes[2]]) {
        expect(attributesOf(p)).toEqual({ a: v, b: v, c: v, d: '' });
        expect(p.childNodes.map(({ value }) => value)).toEqual(v ? [v] : []);
      }
      for (const script of [nodes[1], nodes[3]]) expect(script.childNodes[0].value).toMatch(/^`[^`\\$\n"']*`$/);
    });
    checkProperty(property, 25);
  });

  test('attributes from a macro, xmlattr and tojson hold their values', () => {
    const template =
      '{% macro a(x) %}a={{ x }} b="{{ x }}" c={{ x }}{% endmacro %}{% macro j(x) %}{{ x|tojson }}{% endmacro %}' +
      '<p {{ a(v) }} {{ {"d": v}|xmlattr }} e="{{ j(v) }}" f={{ v|tojson }} g="{{ v|urlize }}"></p><script>{{ j(v) }}</script>';
    const property = fc.property(text, (v) => {
      const [p, script] = parseFragment(string(template, { v })).childNodes;
      const { e, f, ...plain } = attributesOf(p);
      expect(plain).toEqual({ a: v, b: v, c: v, d: v, g: v });
      expect([e, f, script.childNodes[0].value].map((one) => JSON.parse(one))).toEqual([v, v, v]);
    });
    checkProperty(property, 100);
  });

  test('a block is escaped for its place in the parent, and so is super()', () => {
    const base = '<p c={% block a %}{{ v }}{% endblock %} d>';
    for (const parent of ['"base.j2"', 'name']) {
      const files = {
        'a.j2': `{% extends ${parent} %}{% block a %}{{ v }}{{ super() }}{% endblock %}`,
        'base.j2': base,
      };
      expect(renderFiles(files, { v: 'x y', name: 'base.j2' })).toBe('<p c=x&#32;yx&#32;y d>');
    }
  });

  test('filters make no markup of data', () => {
    expect(string('{% filter striptags %}{{ v }}{% endfilter %}', { v: '<b>' })).toBe('&lt;b&gt;');
    expect(string('{{ "<"|e|replace("t", v) }}', { v: 'x' })).toBe('&lt;');
    expect(string('<p a="{{ v|urlize }}">', { v: 'a.example.com/b=c' })).toMatch(/^<p a="[^"]*">$/);
    expect(string(`{{ v|urlize|replace("<a "|safe, '<a id="x" '|safe) }}`, { v: 'www.a.org b' })).toBe(
      '<a id="x" href="https://www.a.org" rel="noopener">www.a.org</a> b',
    );
    expect(errorOf(() => string('<p {{ v|xmlattr }}>', { v: { 'a onclick': 1 } }))).toContain('cannot be the name');
  });

  test('escape: false holds in macros and in files that are named by data', () => {
    const files = {
      'a.j2':
        '{% macro m() %}{{ v }}{% endmacro %}{{ m() ~ v }}{% include f %}{{ v|e }}{% autoescape true %}{{ v }}{% endautoescape %}',
      'b.j2': '{{ v }}',
    };
    expect(renderFiles(files, { v: '<', f: 'b.j2' }, { escape: false })).toBe('<<<&lt;&lt;');
  });
});

describe('a template reaches no prototype, constructor or global', () => {
  class User {
    greet() {}
  }
  const data = () => ({
    o: {},
    xs: [1],
    s: 'a',
    n: 1,
    f: () => 1,
    user: new User(),
    User,
    date: new Date(),
    map: new Map(),
    set: new Set(),
    it: (function* () {})(),
  });
  const OWNERS = [
    ...Object.keys(data()),
    'user.greet',
    'loop',
    'm',
    '(s|e)',
    '{}',
    'namespace()',
    'cycler(1)',
    'joiner()',
  ];
  const KEYS = ['constructor', '__proto__', 'prototype', '__lookupGetter__', 'call', 'bind', '__class__'];

  test.for([
    (owner, key) => `${owner}.${key}`,
    (owner, key) => `${owner}["${key}"]`,
    (owner, key) => `${owner}[["${key}"]]`,
    (owner, key) => `${owner}["${key}"|safe]`,
    (owner, key) => `${owner}|attr("${key}")`,
    (owner, key) => `[${owner}]|map(attribute="${key}")|first`,
    (owner, key) => `"{0.${key}}".format(${owner})`,
  ])('by %s', (read) => {
    const reads = OWNERS.flatMap((owner) => KEYS.map((key) => `{{ (${read(owner, key)})|string }}`));
    expect(string(`{% macro m() %}{% endmacro %}{% for x in xs %}${reads.join('')}{% endfor %}`, data())).toBe('');
  });

  test('by a name, a call or a change', () => {
    const names = [
      'globalThis',
      'process',
      'require',
      'Function',
      'Object',
      'this',
      'arguments',
      'constructor',
      '__proto__',
      '$$',
      '$$data',
      '$$out',
    ];
    expect(string(names.map((name) => `{{ ${name} is defined }}`).join(), {})).toBe(names.map(() => false).join());
    for (const code of [
      'o.constructor()',
      'f.call()',
      'constructor()',
      's|constructor',
      's is __proto__',
      'xs|map("valueOf")',
      'o.__defineGetter__("a", f)',
    ])
      expect(errorOf(() => string(`{{ ${code} }}`, data()))).toContain('There is no');
    const o = {};
    const kept = [];
    string(
      '{% do o.update({"__proto__": {"a": 1}}) %}{% set ns = namespace() %}{% set ns.__proto__ = o %}{% do keep(ns, __proto__=o) %}',
      { o, keep: (...all) => kept.push(...all) },
    );
    expect([o, ...kept].map(Object.getPrototypeOf)).toEqual(Array(3).fill(Object.prototype));
  });
});

describe('several files', () => {
  const SITE = {
    'page.j2':
      '{% extends layout %}\n{% from "m.j2" import m %}\n{% block a -%}\n  {{ m("é\n")|indent }}{#\n#}\n{% raw %}\n{{\n{% endraw %}\n{%- endblock %}\n',
    'base.j2': '{% block a %}{% endblock %}\n## include "part.j2"\n',
    'm.j2': '{% macro m(\n  x\n) %}\n{{ x|length }}{{ x }}\n{% endmacro %}\n',
    'part.j2': '{% set t %}\nü\n{% endset %}\n{{ t|tojson }}\n',
  };

  test('give the same page however an editor saved them', () => {
    const page = (save) =>
      renderFiles(
        Object.fromEntries(Object.entries(SITE).map(([name, text]) => [name, save(text)])),
        { layout: 'base.j2' },
        { jinja: { trimBlocks: true } },
      );
    const windows = (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`;
    const saves = [
      windows,
      (text) => text.replaceAll('\n', '\r'),
      (text) => Buffer.from(windows(text), 'utf16le'),
      (text) => Buffer.from(text, 'utf16le').swap16(),
    ];
    expect([(text) => text, ...saves].map(page)).toEqual(Array(5).fill('2é\n\n\n{{\n"\\u00fc\\n"\n'));
  });

  test.for([
    [
      '{% extends "b.j2" %}\n{% block a %}\n{{ x.y }}{% endblock %}',
      '{% block a %}{% endblock %}',
      'a.j2:3:4 The variable "x.y"',
    ],
    [
      '{% extends name %}\n{% block a %}\n{{ x.y }}{% endblock %}',
      '{% block a %}{% endblock %}',
      'a.j2:3:4 The variable "x.y"',
    ],
    ['{% import "b.j2" as b %}{{ b.m() }}', '{% macro m() %}\n{{ 1 + "" }}{% endmacro %}', 'b.j2:2:4 "+" cannot add'],
    ['{% import "b.j2" as b %}\n\n{{ b.m() + 1 }}', '{% macro m() %}{{ 1 }}{% endmacro %}', 'a.j2:3:4 "+" cannot add'],
    ['{% include name %}', '\n{% if %}', 'b.j2:2:7 Expected a value'],
    ['\n{% include name ~ "x" %}', '', 'a.j2:2:4 There is no template "b.j2x"'],
    ['\n{% include "x/" ~ "../b.j2" %}', '', 'a.j2:2:4 A computed name cannot have ".."'],
    ['{% include "b.j2" %}', '\n{% include "a.j2" %}', 'b.j2:2:4 The templates include each other in a cycle'],
    ['{% extends "b.j2" %}', '\n{% extends "a.j2" %}', 'b.j2:2:4 The templates extend each other in a cycle'],
    ['\n{% from "b.j2" import m %}', '', 'a.j2:2:4 "b.j2" does not define "m"'],
    [
      '{% extends "b.j2" %}{% if x %}\n{% block a %}{% endblock %}{% endif %}',
      '',
      'a.j2:2:4 An "if" cannot guard a block',
    ],
  ])('%j with %j is an error at its place', ([a, b, expected]) => {
    expect(errorOf(() => renderFiles({ 'a.j2': a, 'b.j2': b }, { name: 'b.j2' }))).toContain(expected);
  });

  test('an include is looked for beside its file first, and a parent from the root first', () => {
    const files = {
      'x/a.j2': '{% extends "a.j2" %}{% block a %}{% include "c.j2" %}{% include "d.j2" %}{% endblock %}',
      'a.j2': '[{% block a %}{% endblock %}]',
      'c.j2': 'root',
      'x/c.j2': 'beside',
      'd.j2': '!',
    };
    expect(renderFiles(files)).toBe('[beside!]');
  });

  test('watch sees a change in a file that data named, and compileAll takes a layout with a required block', () => {
    const root = tempFolder({
      'a.j2': '{% include name %}',
      'b.j2': 'one',
      'c.j2': '{% block a required %}{% endblock %}',
    });
    const views = new Views({ root, watch: true });
    expect([views.compileAll().length, views.render('a.j2', { name: 'b.j2' })]).toEqual([3, 'one']);
    writeFileSync(join(root, 'b.j2'), 'three');
    expect(views.render('a.j2', { name: 'b.j2' })).toBe('three');
  });
});

describe("JavaScript's values", () => {
  class Cart {
    get total() {
      return 5n;
    }
    label(unit, { sign } = {}) {
      return `${sign}${this.total}${unit}`;
    }
  }
  const data = () => ({
    ...{
      set: new Set(['b', 'a']),
      it: ['x', 'y'].values(),
      map: new Map([[1, 'one']]),
      cart: new Cart(),
      big: 2n ** 64n,
    },
    ...{ error: new Error('no'), date: new Date('2024-03-05T14:07:09Z'), early: new Date(0), wait: async () => false },
  });

  test.for([
    [
      '{{ set }} {{ set|sort|join }} {{ set|length }} {{ "a" in set }} {{ set[0] }} {{ first(set) }}',
      '["b","a"] ab 2 true b b',
    ],
    ['{% if it %}{{ it|length }}{% for x in it %}{{ x }}{{ loop.last }}{% endfor %}{% endif %}', '2xfalseytrue'],
    [
      '{% for k, v in map %}{{ k }}{{ v }}{% endfor %} {{ map[1] }} {{ map.get(2, "-") }} {{ map|tojson }}',
      '1one one - {"1": "one"}',
    ],
    [
      '{{ cart.total > 0 }} {{ cart.total == 5 }} {{ cart.total * 1.5 }} {{ cart.total is odd }} {{ range(cart.total)|last }}',
      'true true 7.5 true 4',
    ],
    [
      '{{ big + 1 }} {{ big // 3 }} {{ -big % 7 }} {{ "{:,}".format(big) }}',
      '18446744073709551617 6148914691236517205 5 18,446,744,073,709,551,616',
    ],
    [
      '{{ cart and "y" }} {{ cart.label("€", sign="+") }} {{ cart }} {{ error and error.message }}',
      'y +5€ {"total":5} no',
    ],
    [
      '{{ date }} {{ date > early }} {{ date.year }} {{ date.isoformat() }} {{ date.getUTCDate() }}',
      '2024-03-05T14:07:09.000Z true 2024 2024-03-05T14:07:09+00:00 5',
    ],
    ['{{ date.strftime("%a %-d %B %y, %I:%M %p %j %F") }}', 'Tue 5 March 24, 02:07 PM 065 2024-03-05'],
  ])('%s', ([text, page]) => {
    expect(string(text, data(), { escape: false })).toBe(page);
  });

  test.for(['{% if wait() %}{% endif %}', '{{ wait().a }}', '{{ "a" * 10 ** 9 }}', '{{ "a"|center(10 ** 9) }}'])(
    '%s is an error',
    (text) => {
      expect(() => string(text, data())).toThrow(TemplateError);
    },
  );

  test('filters and tests of your own get plain values', () => {
    const jinja = {
      filters: { money: (value, { unit }) => `<${value}${unit}`, round: () => 'own' },
      tests: { big: (value) => value > 1 },
    };
    const text = '{{ 2|money(unit="€") }} {{ [1, 2]|select("big")|map("money", {"unit": "$"})|join }} {{ 1.5|round }}';
    expect(string(text, {}, { jinja })).toBe('&lt;2€ &lt;2$ own');
    expect(() => new Views({ jinja: { filters: { a: 1 } } })).toThrow('jinja.filters.a must be a function');
  });
});
