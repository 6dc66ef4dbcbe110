import { expect, test } from 'vitest';
import { describeDialect, errorOf, renderFiles } from '../helpers/views.js';

describeDialect('vweb', {
  data: { ok: true, no: false, xs: ['a', '<'], user: { name: 'Al' }, m: new Map([['k', 1]]) },
  pages: [
    [
      '@{xs[1]} ${ok} @(1 + 1) @user.name. @xs[0].toUpperCase() @xs.len @{m.len} @xs',
      '&lt; true 2 Al. A 2 1 [&#39;a&#39;, &#39;&lt;&#39;]\n',
    ],
    [
      '$user.name $5 $absent $this $format me@host.org v@user.name @@x @ @2 <a href="/lib@2.1/a.js">',
      'Al $5 $absent $this $format me@host.org vAl @x @ @2 <a href="/lib@2.1/a.js">\n',
    ],
    ['@format @endpoint @iffy', 'a b c\n', { format: 'a', endpoint: 'b', iffy: 'c' }],
    ['one\n@if ok\ntwo\n@end\nthree', 'one\ntwo\nthree\n'],
    ['@if ok {\nyes\n}', 'yes\n'],
    ['  @if no {\n  a\n  } @else if "a" in xs {\n    b\n  } @else {\n  c\n  }', '    b\n'],
    ['@if no\na\n@else if no\nb\n@else\nc\n@endif', 'c\n'],
    ['@if no {\na\n@else\nb\n}', 'b\n'],
    ["@if ok { <b>it's @{user.name}</b> }\n@if no { never }\nend", "<b>it's Al</b>\nend\n"],
    ['  - @for i, v in xs { $i=$v }', '  - 0=a\n  - 1=&lt;\n'],
    ['<li @if ok { class="on" } @else { hidden }>x</li>', '<li class="on">x</li>\n'],
    ['@for k, v in m {\n$k$v\n}\n@for i in 0..xs.len\n@i\n@endfor\n@for _, _ in xs { . }', 'k1\n0\n1\n.\n.\n'],
    ['@for i = 0; i < 2; i++ {\n  $i\n}\n@for i := 5; i < 6; i++ { $i }', '  0\n  1\n5\n'],
    [
      '@css \'/a.css\'\n  @js "/@{user.name}.js"',
      '<link href="/a.css" rel="stylesheet" type="text/css">\n  <script src="/Al.js"></script>\n',
    ],
    ['@ok <!-- @a\n@if b\n--> @ok', 'true <!-- @a\n@if b\n--> true\n'],
    ['<style>\n@media print {\n.a {\n}\n}\n</style>@ok', '<style>\n@media print {\n.a {\n}\n}\n</style>true\n'],
    ['<script>\n@if ok {\nif (a) {\nf(@xs.len)\n}\n}\n</script>', '<script>\nif (a) {\nf(2)\n}\n</script>\n'],
    [
      '.card {\n#main {\nspan.x {\na\n}\n}\n}',
      '<div class="card">\n<div id="main">\n<span class="x">\na\n</span>\n</div>\n</div>\n',
    ],
    ['@if(no) {\na\n} @else if(ok) {\nb\n}\n@for(v in xs) { $v }\n@if!ok { c }', 'b\na\n&lt;\n'],
    ['a@shop.info a_@shop.example', 'a@shop.info a_@shop.example\n', { shop: { info: {} } }],
    ['Hi@if no { never }!', 'Hi!\n'],
    ['a\n}\n<code>\nf() {\n}\n</code>', 'a\n}\n<code>\nf() {\n}\n</code>\n'],
    ['@if ok {\n<PRE>\n.a {\nif b {\n} else {\n}\n}\n</PRE>\n}', '<PRE>\n.a {\nif b {\n} else {\n}\n}\n</PRE>\n'],
    ['@if no {\n<textarea>\n{\n}\nnever\n</textarea>\n:-{ never\n}\n<pre>\n}\n</pre>', '<pre>\n}\n</pre>\n'],
    ['@if ok\nmeet @ 5, or else\n@id\n@else in stock\n@end', 'meet @ 5, or else\n1\n', { id: 1 }],
    [
      'a@user.de a@user.com a@user-list.de a@end-point.org mailto:a@user.name v@user.name /a@ok-min.js',
      'a@user.de a@user.com a@user-list.de a@end-point.org mailto:a@user.name vAl /atrue-min.js\n',
    ],
    [
      '<STYLE\n  media="a">\n/* by: @user */\n@media print {\n.@{c} { color: @c; top: $top; a: @less; b: "@c" }\n}\n</style>',
      '<STYLE\n  media="a">\n/* by: @user */\n@media print {\n.red { color: red; top: calc(1px * 2); a: @less; b: "@c" }\n}\n</style>\n',
      { c: 'red', top: 'calc(1px * 2)', media: 1 },
    ],
    ['<style>a { b: @{v} }</style>', '<style>a { b: a\\3b \\7d url\\28 x\\29  }</style>\n', { v: 'a;}url(x)' }],
    ...[
      'let a = 1, $user = 2; $user.f();',
      'const { a: [$user], ...$ok } = f(); $ok',
      'function f(a, $user = {}) { return $user; }',
      '$user = $("a"); this.$ok;',
      'const $user = 1;</script><script>$user;',
      'for (const user of all) f(`${user.name} ${xs.map((ok) => `${ok}`) + user}`);',
      'import { a as user } from "a"; `${user}`',
      'try {} catch (ok) { `${\nok}` }',
      'class A { f(ok) { return `${ok} ${this.a} ${location.href}`; } }',
      'var user;</script><script>`${user}`',
    ].map((code) => [`<script\n>${code}</script>`, `<script\n>${code}</script>\n`]),
    [
      '<script>const ok = $ok, no = `${no}`, xs = ${xs.len}; f((a) => `${a} ${user.name} @{ok}`, "$user.name")</script>',
      '<script>const ok = true, no = `false`, xs = 2; f((a) => `${a} Al true`, "Al")</script>\n',
    ],
  ],
  faults: [
    ['@if no\na\n@elseif ok\nb\n@end', '3:1 This is no directive. Did you mean "@else if"?'],
    ['@if no\na\n@esle\nb\n@end', '3:1 This is no directive. Did you mean "@else"?'],
    ['@If no {\na\n}', '1:1 This is no directive. Did you mean "@if …"?'],
    ['@fro v in xs\na\n@end', '1:1 This is no directive. Did you mean "@for …"?'],
    ['@if no\na\n@edn', '3:1 This is no directive. Did you mean "@end"?'],
    ['@while no {\na\n}', '1:1 This is no directive. Did you mean "@for"?'],
    ["@inclde 'a'", '1:1 This is no directive. Did you mean "@include"?'],
    ['@if no\na\n@else is no\nb\n@end', '3:6 Only "if" can stand'],
    ['#if no {\na\n}', '1:1 A directive starts with "@"'],
    ['@if no {\na\n} else {\nb\n}', '3:1 A directive starts with "@"'],
    ['@if no { a } else { b }', '1:14 A directive starts with "@"'],
    ['@if no {\na\n}\nelse {\nb\n}', '4:1 A directive starts with "@"'],
    ['@if no\na\n@else if ok { b }\n@end', '3:13 In a block over several lines'],
    ['@if no {\na\n}\nb\n}', '5:1 There is no open block'],
    ['<!-- a ->\n@if no { b }', '1:1 This comment has no'],
    ['@if ok && !later() { a }', '1:1 This is a promise', { later: async () => false }],
    ['a\n <b>@absent</b>', '2:6 "absent" is not in the data'],
    ['@if ok\na', '1:1 This "if" is never ended'],
    ['a\n@end', '2:1 There is no open block'],
    ['@for v in xs\n@endif', '2:1 This ends "if"'],
    ['@else', '1:1 This "else" has no "if"'],
    ['@if ok { a', '1:8 A block with text'],
    ['@{1 2}', '1:5 Expected the "}"'],
    ['@if 1 !in xs\n@end', '1:7 "!in" is V'],
    ['@include header', '1:10 @include takes a path in quotes'],
    ['@for i in 0..2000000 { a }', '1:1 A range may have'],
  ],
});

test('an include stands in place, is looked for under the root first, and shares the variables', () => {
  const files = {
    'pages/index.html': "<div>@include 'head/base'</div>\n@for n in [1] {\n  @include 'row.html'\n}",
    'head/base.html': '<h1>@title</h1>\n',
    'pages/head/base.html': 'wrong',
    'pages/row.html': '<p>$n</p>',
  };
  expect(renderFiles(files, { title: '&' })).toBe('<div><h1>&amp;</h1></div>\n<p>1</p>\n');
  expect(errorOf(() => renderFiles({ 'a.html': "@include 'a'" }))).toContain(
    'a.html:1:1 The templates include each other',
  );
});
