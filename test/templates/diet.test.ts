import { describe, expect, test } from 'vitest';
import { raw, Views } from '../../src/templates/index.js';
import { describeDialect, errorOf, renderFiles } from '../helpers/views.js';

const diet = (template, data, options) =>
  new Views({ diet: options }).renderString(template, data, { dialect: 'diet' });

describeDialect('diet', {
  data: { x: '<i>', n: 2, xs: ['a', 'b'], no: false },
  pages: [
    [
      'ul#a.b\n\tli: a(href="/") go\n\n\t.c',
      '<ul id="a" class="b"><li><a href="/">go</a></li><div class="c"></div></ul>',
    ],
    ['p  #{x} !{x} \\#{x} ##{n} #{ {a: "}"}.a } ', '<p> &lt;i&gt; <i> #{x} #2 } </p>'],
    ['p= xs\np!= x;\np= null', '<p>[&quot;a&quot;, &quot;b&quot;]</p><p><i></p><p></p>'],
    ['p a #[b.c [1] #[i= xs[0]]] #[br]', '<p>a <b class="c">[1] <i>a</i></b> <br/></p>'],
    ['p\n  | a\n  |b\n  |\n  |= n\n  <hr title="#{x}">', '<p>ab\n2<hr title="&lt;i&gt;"></p>'],
    ['pre\n  | a\n  | b\n  b c', '<pre>a\nb<b>c</b></pre>'],
    ['p. dropped\n  a\n    b #{n}\n\n  c', '<p>a\n  b 2\n  \nc</p>'],
    ['// shown #{x}\n  more\n//- hidden\n  p', '<!-- shown #{x}\nmore-->'],
    [
      'a(b , c=no, d=null, e=0, f="", g="#{no}", h=\'"\\n\' + n, (click)="f(1, 2)")',
      '<a b="b" e="0" f="" h="&quot;&#10;2" (click)="f(1, 2)"></a>',
    ],
    ['a(t="#{n ? "y" : "z"}-#{xs.join(\\"+\\")}", u=v)', '<a t="y-a+b" u="&lt;b&gt;"></a>', { v: raw('<b>') }],
    [
      'main(class=\'\')\np.a(class=no, id="i", class="b-#{n}")\np(class=xs)',
      '<main></main><p class="a b-2" id="i"></p><p class="a b"></p>',
    ],
    ['x-pic(src$="[[u]]")><', '<x-pic src$="[[u]]"></x-pic>'],
    ['doctype html\ninput(a, b=!no)', '<!DOCTYPE html><input a b/>'],
    [
      'doctype xml\nbr x\nfeed\nentry\n  //- c',
      '<?xml version="1.0" encoding="utf-8" ?><br>x</br><feed/><entry></entry>',
    ],
    ['- if (true)\n  | n = 2;', 'n = 2;'],
    ['- if (no)\n  p a\n//- between\n- else if (n > 1)\n  p b\n- else\n  p c', '<p>b</p>'],
    [
      '- foreach(i, v; xs)\n  | #{i}#{v}\n- foreach (i; 0..n)\n  | #{i}\n- foreach (k, v; {p: 1})\n  | #{k}#{v}',
      '0a1b01p1',
    ],
    ['- auto s = "auto x = 1"; auto t = 1\n- n += t\n| #{s} #{n}', 'auto x = 1 3'],
    [
      '- for (auto i = 0; i < n; i++)\n  - switch (i)\n    - case 0:\n      | zero\n      - break;\n    - default:\n      | more',
      'zeromore',
    ],
    ['- function row(s)\n  li= s\nul\n  - xs.forEach(row)\n  - row("c")', '<ul><li>a</li><li>b</li><li>c</li></ul>'],
    [
      '- /++\n- it\'s /+ nested +/\n- +/\n- import std.format;\n- auto t = format("%s app %05.1f%%", x, n);\nh1= t',
      '<h1>&lt;i&gt; app 002.0%</h1>',
    ],
    ['- const o = {\n- n,\n- };\n| #{o.n} #{typeof absent} #{Math.max(n, 3)}\n- return\n| never', '2 undefined 3'],
    [
      'script(type="module")\n  if (a) {\n    b(#{n})\n  }\n  - if (no)\n    c()',
      '<script type="module">if (a) {\n  b(2)\n}</script>',
    ],
    ['script(type="text/x-template")\n  p a', '<script type="text/x-template"><p>a</p></script>'],
    [':markdown\n  # A\n\n  *b*', '<h1>A</h1>\n<p><em>b</em></p>\n'],
    [
      ':css a {}\n:javascript\n  f()\n  g()',
      '\n<style><!--\n\ta {}\n--></style>\n<script>\n\t//<![CDATA[\n\tf()\n\tg()\n\t//]]>\n</script>',
    ],
    [':htmlescape :markdown !{x}', '&lt;i&gt;'],
    [
      'script\n  a // b\n  - foreach (v; xs)\n    #{v} // c\n  | d\n  | e\n  f',
      '<script>a // b\na // c\nb // c\nde\nf</script>',
    ],
    ['SCRIPT\n  - if (no)\n    a\n  b\n  || c\n  --d\n  : e', '<SCRIPT>b\n|| c\n--d\n: e</SCRIPT>'],
    [
      'style\n  :root, ::selection {\n  --a: 1;\n  -webkit-b: 2;\n  }',
      '<style>:root, ::selection {\n--a: 1;\n-webkit-b: 2;\n}</style>',
    ],
    ['p(class=v) #{v} #{format("%s", v)}', '<p class="1">[1] [1]</p>', { v: [1].values() }],
    [
      'if(test="a")\n  b\ndoctype xml\nelse\n  b',
      '<if test="a"><b></b></if><?xml version="1.0" encoding="utf-8" ?><else><b/></else>',
    ],
    ['- if (no) n++; else\n  p', '<p></p>'],
    ['- do\n  | #{n--}\n- while (n)\n- if (no)\n- n++\n| #{n}', '210'],
  ],
  faults: [
    ['if no\n  p', '1:1 This would write a <if> element. Did you mean "- if (…)"?'],
    ['- if (no)\n  p\nelse\n  p', '3:1 This would write a <else> element. Did you mean "- else"?'],
    ['extend layout', '1:1 This would write a <extend> element. Did you mean "extends"?'],
    ['- if no\n  p', '1:6 A condition stands in brackets'],
    ['- if (no)\np', '1:3 Nothing is nested'],
    ['- if (no);\n  p', '1:3 The statement ends with ";"'],
    ['- if (x)\n  p\n- else (no)\n  p', '3:3 The statement ends with "(no)"'],
    [
      '- if (no)\n  p\n- elseif (x)\n  p',
      '3:3 This calls a function, and the nested lines are written anyway. Did you mean "- else if',
    ],
    ['script\n  f(() => {\n    - if (no)\n      a()', '3:5 A statement cannot be nested'],
    ['  p', '1:3 The first line'],
    ['p\n  a\n   b', '3:4 The indentation must be a multiple'],
    ['p\n  a\n      b', '3:7 The line is indented more'],
    ['p#', '1:3 Expected the name of an id'],
    ['p#a#b', '1:4 A tag can have only one'],
    ['p(a)b', '1:5 Expected a space'],
    ['p(data-#{n}="x")', "1:2 An attribute's name cannot hold a value"],
    ['p(a="b" c="d")', '1:9 Attributes are separated by commas'],
    ['p(a=f(\np', '1:2 The attributes have no ")"'],
    ['p\np #[b= "x"}', '2:8 The inline tag has no "]"'],
    ['p #{x', '1:3 The hole has no "}"'],
    ['p #[b: i]', '1:6 An inline tag cannot'],
    ['p&= x', '1:3 An expression cannot be translated'],
    ['br text', '1:1 The element "br" cannot have content'],
    ['doctype', '1:1 A doctype needs'],
    ['include #{x}', '1:1 The name behind "include"'],
    ['block', '1:1 "block" needs a name'],
    ['p\nextends a', '2:1 "extends" must be the first'],
    [':nothing a', '1:1 There is no filter "nothing"'],
    [':css #{x}', '1:8 A filter takes only'],
    ['p #{1 +* 2}', '1:8 The JavaScript is not valid'],
    ['- if (x)\n  p\np\n- else\n  p', '4:3 The JavaScript is not valid'],
    ['p= x ~ "a"', "1:6 This is D, and Diet's code is JavaScript here. Write +"],
    ['- string s = "a";', "1:10 This is D, and Diet's code is JavaScript here. Write auto"],
    ['- void row(string s)\n  p', "1:19 This is D, and Diet's code is JavaScript here. Write function"],
    ['- foreach (int i; 0 .. 3)\n  p', "1:16 This is D, and Diet's code is JavaScript here. Write foreach"],
    ['p\n  | a #{n + absent}', '2:13 "absent" is not in the data'],
    ['- function f() {}\n- function f() {}', '2:12 The JavaScript is not valid'],
    ['p= constructor', '1:4 "constructor" is not in the data'],
    ['p\n- if (xs[5].length)\n  p', '2:7 Cannot read properties of undefined'],
    ['- foreach (v; n)\n  p', '1:3 A loop needs a list'],
    ['- foreach (i; 0 .. 1e9)\n  p', '1:3 A range may have'],
    ['- while (true) {}', '1:10 The loops have not ended'],
    ['- function f()\n  - f()\n- f()', '2:5 The recursion'],
  ],
});

test.for([
  ['p\n\tTEXTAREA\n\t\t- if (true)\n\t\t\t| a\n\t\t|\n\t\t| b', '<p>\n\t<TEXTAREA>a\nb</TEXTAREA>\n</p>'],
  ['nav<\n\tb go', '<nav><b>go</b></nav>'],
  [
    'doctype html\nhtml\n\tbody\n\t\th1 a\n\t\th2 b\n\t\thr\n\t\tp\n\t\t\t| c',
    '<!DOCTYPE html>\n<html>\n\t<body>\n\t\t<h1>a</h1><h2>b</h2>\n\t\t<hr/>\n\t\t<p>\n\t\t\tc\n\t\t</p>\n\t</body>\n</html>',
  ],
  ['div\n\tp>\n\t\tb a', '<div><p>\n\t\t<b>a</b>\n\t</p></div>'],
  ['div\n\tpre\n\t\t| a\n\t\t| b\n\ti c\n\tbr', '<div><pre>a\nb</pre><i>c</i>\n\t<br/>\n</div>'],
])('%j is laid out', ([template, page]) => {
  expect(diet(template, {}, { pretty: true })).toBe(page);
});

describe('files', () => {
  const base = 'head\n  block head\n  title= title\nblock body\n  p default';

  test('blocks are filled from the most derived file, in one scope', () => {
    const files = {
      'pages/child.dt':
        '//- note\nextends middle\nblock head\n  - auto title = "T";\nappend body\n  p child after\nprepend body\n  p before\nblock body\n  include parts/card',
      'middle.dt': 'extends base.dt\nappend body\n  p middle after\nblock body\n  p replaced',
      'base.dt': base,
      'parts/card.dt': 'b= title',
    };
    expect(renderFiles(files)).toBe(
      '<head><title>T</title></head><p>before</p><b>T</b><p>child after</p><p>middle after</p>',
    );
  });

  test('an include takes blocks, also itself; an empty slot keeps its condition to itself', () => {
    const files = {
      'a.dt': 'include box\n  block in\n    include box\n- if (false)\n  block none\np end',
      'box.dt': 'div\n  block in\n    | empty',
    };
    expect(renderFiles(files)).toBe('<div><div>empty</div></div><p>end</p>');
  });

  test.for([
    [{ 'a.dt': 'extends b\np', 'b.dt': '' }, 'a.dt:2:1 After "extends"'],
    [{ 'a.dt': 'include b\n  p', 'b.dt': '' }, 'a.dt:2:3 Only "block"'],
    [
      { 'a.dt': 'extends b', 'b.dt': 'extends a' },
      'b.dt:1:1 The templates include each other in a cycle: a.dt → b.dt → a.dt',
    ],
    [{ 'a.dt': 'extends b\nblock body\n  block body', 'b.dt': base }, 'a.dt:3:3 The block "body" holds itself'],
    [{ 'a.dt': 'p\n  include none' }, 'a.dt:2:3 There is no template "none"'],
    [{ 'a.dt': 'extends b', 'b.dt': base }, 'b.dt:3:10 "title" is not in the data'],
  ])('fault %# names its file', ([files, expected]) => {
    expect(errorOf(() => renderFiles(files))).toContain(expected);
  });

  test('text is translated with its holes, once for each language', () => {
    const asked = [];
    const translate = (text, context, language) =>
      asked.push(context) && { 'Hi #{name}': '#{name}, hallo', one: 'eins' }[language === 'de' && text];
    const views = new Views({ dialect: 'diet', diet: { translate } });
    const page = (language) =>
      views.renderString('p& Hi #{name}\np&.\n  one\n  two\n|& one\n| one', { language, name: '<' });
    expect([page('de'), page('en'), page('de')]).toEqual(
      ['de', 'en', 'de'].map((language) =>
        language === 'de' ? '<p>&lt;, hallo</p><p>eins\ntwo</p>einsone' : '<p>Hi &lt;</p><p>one\ntwo</p>oneone',
      ),
    );
    expect(asked).toHaveLength(8);
    expect(renderFiles({ 'pages/home.dt': 'p& a' }, {}, { diet: { translate: (_, context) => context } })).toBe(
      '<p>home</p>',
    );
  });
});

test("filters and a transform can be the user's own", () => {
  const transform = (nodes) =>
    void nodes[0].attributes.push({ name: 'nonce', value: [{ kind: 'value', code: 'nonce' }] });
  expect(
    diet('script\n  :shout a', { nonce: '"' }, { filters: { shout: (text) => text.toUpperCase() }, transform }),
  ).toBe('<script nonce="&quot;">A</script>');
});
