import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Views } from '../../../src/templates/index.js';
import { tempFolder } from '../../helpers/server.js';
import { describeDialect, renderFiles } from '../../helpers/views.js';

describeDialect('jinja', {
  data: {
    name: 'Zoë<',
    xs: [3, 1, 10],
    time: { start: 16, 'a.b': 1 },
    'x.y': 'whole',
    'first-name': 'Al',
    grid: [[1, 2]],
    none: [],
  },
  pages: [
    [
      '{{name}} {{ xs.1 }} {{ grid.0.1 }} {{ time.start }} {{ x.y }} {{ time.a.b }} {{ first-name }} {{ xs[2] }}',
      'Zoë&lt; 1 2 16 whole 1 Al 10',
    ],
    [
      '{{ absent }} {{ time.absent }} {{ time.start.more }} {{ grid }} {{ time.constructor }} {{ "<b>}}" }}',
      'null null null [[1,2]] null <b>}}',
    ],
    ["a{# it's gone #}b {# open\n#} {{ open", 'ab  {{ open'],
    ['List:\n## for x in xs\n\t{{ index }}: {{ x }}\n## endfor )', 'List:\n\t1: 3\n\t2: 1\n\t3: 10\n'],
    ['  ## for x in xs', '  ## for x in xs'],
    [
      '{% for x in xs %}{% for y in grid %}{{ index0 }}{% endfor %}{{ index1 }}{% if not is_last %},{% endif %}{% endfor %}{{ x }}',
      '01,02,03null',
    ],
    ['{% for k, v in time %}{{ k }}={{ v }} {% endfor %}', 'start=16 a.b=1 '],
    ['{% if none or absent or 0 or "" %}a{% else if time.start >= 16 and 1 in xs %}b{% else %}c{% endif %}', 'b'],
    [
      '{{ true or false and false }} {{ (true or false) and false }} {{ not 1 == 2 }} {{ 1 != "1" }} {{ grid == [[1, 2]] }} {{ -1.5 < 1 + 2 * 3 }}',
      'true false true true true true',
    ],
    [
      '{{ upper(name) }} {{ lower("A") }} {{ length(xs) }} {{ length(name) }} {{ range(3) }} {{ range(1, 3) }} {{ sort(xs) }}',
      'ZOË&lt; a 3 5 [0,1,2] [1,2,3] [1,3,10]',
    ],
    [
      '{{ first(xs) }} {{ last(xs) }} {{ min(xs) }} {{ max(xs) }} {{ odd(3) }} {{ even(3) }} {{ divisibleBy(9, 3) }}',
      '3 10 1 10 true false true',
    ],
    [
      '{{ int("7") }} {{ float("2.5") }} {{ round(3.14159, 2) }} {{ round(-2.5, 0) }} {{ default(a.b.c, name) }} {{ default(0, 1) }}',
      '7 2.5 3.14 -3 Zoë&lt; 0',
    ],
    // Names and spellings that Jinja2 reads in another way.
    [
      '{{ none }} {% for x in grid %}{{ loop }}{{ loop.index }}{% endfor %} {{ self.a }} {{ dict }}',
      '[] on1 2 null',
      { loop: 'on', self: { a: 2 } },
    ],
    [
      '{{ a-b }} {{ a-c }} {{ a-z }} {{ time.is-open }} {{ not-found }}',
      'key 3 null null null',
      { a: 5, b: 1, c: 2, 'a-b': 'key' },
    ],
    [
      '{{ "C:\\dir\\" }} {{ "a" }} {{-1}} {{ 4 / 2 }} {{ 1 / 0 }} {{ absent == null }} {{ absent > 0 }}',
      'C:\\dir\\ a -1 2 Infinity true false',
    ],
    [
      '{% for max in grid %}{{ max(max) }}{% endfor %} {{ first(none) }} {{ keep(absent) }}',
      '2 null true',
      { keep: (value) => value === null },
    ],
    ['{{ raw(name) }} {{ twice(2) }}', 'Zoë< 4', { twice: (n) => n * 2 }],
  ],
  faults: [
    ['a\n{{ absent.b }}', '2:4 The variable "absent.b" is not in the data'],
    ['{{ xs.9.a }}', '1:4 The variable "xs.9.a"'],
    ['{% for x in time.start %}{% endfor %}', '1:4 A list is needed, not a number'],
    ['{% for k, v in xs %}{% endfor %}', '1:4 2 names need a list of as many items'],
    ['{% if name %}', '1:4 This "if" is never ended'],
    ['{% if name %}{% else %}{% else %}{% endif %}', '1:27 Nothing can follow'],
    ['## heading', '1:4 "heading" is no statement'],
    ['{{ name name }}', '1:9 Expected nothing more'],
    ['{{ nothing(1) }}', '1:4 There is no function "nothing"'],
    ['{{ int("x") }}', '1:4 A number is needed'],
    ['{{ range(99999999) }}', '1:4 A range may have'],
  ],
});

test('an include counts from the file that names it, and sees its variables', () => {
  const files = {
    'a/page.j2': '{% for n in [1, 2] %}{% include "../b/row.txt" %}{% endfor %}',
    'b/row.txt': "{{ n }}{% include 'end.html' %}",
    'b/end.html': ';',
  };
  expect(renderFiles(files)).toBe('1;2;');
});

test('delimiters can be changed, for one Views alone', () => {
  const jinja = { expression: ['<%=', '%>'], statement: ['<%', '%>'], comment: [/\(#+/, '#)'], lineStatement: '$' };
  const template = '$ if n\n<%= n %><% if n %>!<% endif %>(## c #){{ n }}\n$ endif';
  expect(new Views({ dialect: 'jinja', jinja }).renderString(template, { n: 1 })).toBe('1!{{ n }}\n');
  expect(new Views({ dialect: 'jinja', jinja: { lineStatement: false } }).renderString('## {{ n }}', { n: 1 })).toBe(
    '## 1',
  );
});

test('a template of any extension renders to a file, unescaped if asked', () => {
  const root = tempFolder({ 'mail.txt': 'Dear {{ name }}' });
  const path = join(root, 'out/mail.txt');
  new Views({ root, dialect: 'jinja', escape: false }).renderToFile('mail.txt', { name: 'A & B' }, path);
  expect(readFileSync(path, 'utf8')).toBe('Dear A & B');
});
