import { expect, test } from 'vitest';
import { HatterSession, raw } from '../../src/templates/index.js';
import { describeDialect, errorOf } from '../helpers/views.js';

describeDialect('hatter', {
  data: { x: "<'>", page: { id: 7, tags: ['a', 'b'] }, 'on?': true, 'off?': false },
  pages: [
    ['<#main> Hi there!', "<div id='main'>Hi there!</div>\n"],
    ['<b.big> Welcome!\n<i> Done.</>', "<b class='big'>Welcome!</b>\n<i>Done.</i>\n"],
    ['<h1> Welcome, <i> Rob', '<h1>Welcome, <i>Rob</i>\n</h1>\n'],
    [
      '<.links> for t in page.tags\n  <a href={t}> t\n<hr/>',
      "<div class='links'><a href='a'>a</a>\n<a href='b'>b</a>\n</div>\n<hr />\n",
    ],
    [
      '<ul>\n  <li> café  \n\n  # note\n  <li> Well done!</> "!"\n</ul>\n<p>',
      '<ul><li>café</li>\n<li>Well done!</li>\n!</ul>\n<p></p>\n',
    ],
    [
      '<input@q:text.a.b=off?.c={page.id} #p-{page.id} n=page.id t=x on=on? off=off? data-{page.id} />',
      "<input id='p-7' class='a c' name='q' type='text' n=7 t='&lt;&#39;&gt;' on data-7 />\n",
    ],
    [
      '<form GET="/s" class="it\'s"/><a.x=off? onclick=(f(\'a\'))>',
      "<form method='GET' action='/s' class='it&#39;s' />\n<a class='' onclick='(function(e){ f(&#39;a&#39;) })(event);' href='#'></a>\n",
    ],
    ['<head>\n<debug> a', '<!DOCTYPE html>\n<html><head></head>\n\n</html>\n'],
    ['<p> "&nbsp;{x}" \'{x}\' x', '<p>&nbsp;&lt;&#39;&gt;{x}&lt;&#39;&gt;</p>\n'],
    ['s := concat("<b>", x, <i/>)\nto-uppercase(replace(s, "b", x))', '<&lt;&#39;&gt;>&lt;&#39;&gt;<I />\n'],
    ['t := <b> x\n<p> t t\n<p> raw(x) raw', "<p>t t</p>\n<p><'>raw</p>\n"],
    ['adder := fn(x) fn(y) x + y\nadd1 := adder(1)\nadd1(200)', '201'],
    [
      'fs := []\nfor i in 0..2\n  j := i * 2\n  if i == 0\n    fs << fn() j\n    continue\n  push(fs, fn() j)\nfor f in fs do print(f())',
      '02',
    ],
    ['def greet(title, name) do print("{title}. {name}!")\ngreet(name: "Bo", title: "Dr")', 'Dr. Bo!'],
    ['def f(a, b) do a - b\ndef g(a, b) do f(b, a)\ng(1, 3)', '2'],
    [
      'def even?(n)\n  if n == 0 do return true\n  odd?(n - 1)\ndef odd?(n) do n != 0 && even?(n - 1)\neven?(4)',
      'true',
    ],
    ['def ++(a, b) do concat(to-uppercase(a), \' \', b)\n"one" ++ "two"', 'ONE two'],
    ['def item(t) do <li> t\n<ul> item(1)\nfor t in [2] do item(t)', '<ul><li>1</li>\n</ul>\n<li>2</li>\n'],
    ['l := [1, 2]\nfor v in l do push(l, v)\nfor v in {a: 3, b: 4} do print(v)\nfor v in l do print(v)', '341212'],
    ['for n in 1..=3\n  <p>\n    if n == 2 do break\n    n', '<p>1</p>\n<p></p>\n'],
    [
      'l := [1, 2]\nl[0] = 5\nl[-1] += 1\nm := {b: 1, 2: 2}\nm.b = 3\nl\nfor k, v in m do puts(k, v)',
      '[5, 3]b 3\n2 2\n',
    ],
    [
      'if 0 then print("zero is true") else print("no")\n1 / 0; " "; 1_000_000_000_000_000_000_000; page; len',
      'zero is trueinf 1000000000000000000000(map){function}',
    ],
    [
      'shout("a&b", {k: [\'"\']}) obj.name() page.constructor',
      'A&amp;B{&quot;k&quot;:[&quot;\\&quot;&quot;]}<b>',
      {
        shout: (text, map) => text.toUpperCase() + JSON.stringify(map),
        obj: {
          tag: '<b>',
          name() {
            return raw(this.tag);
          },
        },
      },
    ],
    ['for t in page.tags do <i> t </> ": " <b> t', '<i>a</i>\n: <b>a</b>\n<i>b</i>\n: <b>b</b>\n'],
    ['if off? do print(1) print(2)\ndef f() do <i/> <b/>\nv := f()\n<p> v', '<p><i />\n<b />\n</p>\n'],
    ...[
      'Page 1 of 2',
      'Room 007',
      'In the cart (3)',
      '1 in 5',
      '2024-01-05 at 10:30',
      '1. Stir well',
      'It is true & see a.b - now',
    ].map((text) => [`<p> ${text}`, `<p>${text}</p>\n`]),
    [
      '<p> len(x) <br/> page.tags[0] <br/> "a" <br/> Seen by "{page.id}"',
      '<p>3 <br />\na <br />\na<br />\nSeen by 7</p>\n',
    ],
    ['<li> In stock\n  <b> It works\n    <i/>', '<li>In stock<b>It works<i />\n</b>\n</li>\n'],
    ['t := 1\ndef f() do <p>\n<head> t\n<body>', '<!DOCTYPE html>\n<html><head>1</head>\n<body></body>\n\n</html>\n'],
    ['def f(a) do a\n<li> f(x)\n  <hr/>', '<li>&lt;&#39;&gt;<hr />\n</li>\n'],
    ['t := 1\n<head> t', '<head>1</head>\n'],
    ['<!DOCTYPE html>\n<head>\n<body>', '<!DOCTYPE html>\n<head></head>\n<body></body>\n'],
    ['type(s); s[1]; s; n == 5; n > 4', 'list2[1, 2]truetrue', { s: new Set([1, 2]), n: 5n }],
  ],
  faults: [
    ['<p> fi off? do <b> a', '1:5 This is read as text. Did you mean "if"'],
    ['<ul> fro t in page.tags\n  <li> t', '1:6 This is read as text. Did you mean "for"'],
    ['<p> Version 2 (beta)', '1:16 There is no variable "beta"'],
    ['<p> Hello if off? then <b> a', '1:11 This is read as text'],
    ['if on? then <b> a b else <i> c', '1:21 This "else" is read as text'],
    ['<p>\n  if on? do <b/>\n  esle do <i/>', '3:3 Did you mean "else"?'],
    ['if off?\n  <p> a\n <p> b', '3:2 The line is indented less'],
    ['<p> "open', '1:5 The string does not end'],
    ['<p>\n  a\n<p>\n\tb', '4:2 The file indents with both'],
    ['</>', '1:1 There is no open tag'],
    ['<p a=1 .b>', '1:8 Shortcuts must come before'],
    ['if true\n  absent', '2:3 There is no variable "absent"'],
    ['<p> "a {1 +} b"', '1:12 Expected a value'],
    ['nothing(1)', '1:1 There is no function "nothing"'],
    ['x := 1', '1:1 "x" is already set'],
    ['len := 1', '1:1 "len" is already set'],
    ['y = 1', '1:1 "y" is not set'],
    ['y := 1\ny = "a"', '2:1 "y" is of type number'],
    ['if true\n  y := 1\nprint(y)', '3:1 There is no variable "y"'],
    ['def f(a) do a\nf(1, 2)', '2:1 "f" takes 1 arguments'],
    ['len(a: 1)', '1:1 Arguments can be named only'],
    ['for v in 1 do v', '1:1 A loop needs a list or a map'],
    ['"a" + 1', '1:5 A string is needed'],
    ['break', '1:1 "break" is outside a loop'],
    ['<p {x}=1>', '1:5 "<\'>" cannot be the name of an attribute'],
    ['def f() do f()\nf()', '1:12 The recursion'],
    ['0..9999999', '1:2 A range may have'],
    ['while true do 1', '1:1 The loops have not ended'],
  ],
});

test('a session keeps its scope from line to line, also after an error', () => {
  const session = new HatterSession({ host: 1 });
  const lines = ['1 + 2', 'n := host', 'def show(t) do <b> print(t, n)', 'n += 1', 'show("<")'];
  expect(lines.map((line) => session.evaluate(line))).toEqual(['3', '', '', '', '<b>< 2</b>\n']);
  expect(errorOf(() => session.evaluate('<p> n := 5'))).toContain('"n" is already set');
  expect(session.evaluate('n')).toBe('2');
});
