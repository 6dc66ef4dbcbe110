import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { TemplateError, Views } from '../../lib/templates/index.js';

const LANGUAGES = {
  diet: {
    seeds: [
      'doctype html\nhtml(lang=s, hidden)\n  body#a.b.c(class=xs, t="a#{n}\\n")<>\n    p& a #{s} !{n} #[b= s] \\#\n    li: a(href="/") b\n',
      '- auto t = format("%s", s);\n- foreach (i, v; xs)\n  - if (i)\n    |= v\n  - else\n    | #{t}\n- foreach (i; 0 .. n)\n  br\n- /+ c +/\n',
      'extends base\nblock a\n  pre.\n    x\n\n      y\nappend a\n  //- c\n  // d\n  include base\n    block a\n      :css a !{s}\n',
      'script\n  f({\n    a: #{n}\n  })\n<i a=#{s}>\n:markdown\n  # a\n- function f(a)\n  p= a\n- f(m.k)\n',
    ],
    words: [
      '#{',
      '}',
      '#[',
      ']',
      '(',
      ')',
      '\n  ',
      '\n- ',
      '.',
      ':',
      '|',
      '=',
      '&',
      ',',
      'block a',
      'include base',
      'foreach (x; xs)',
      '..',
    ],
  },
  vweb: {
    seeds: [
      '<p>@s @{xs[0]} $n @(n + 1) @xs.len a@b.c @@</p>\n@if n > 1 {\n a\n} @else if "a" in xs {\n b\n} @else {\n c\n}\n',
      "@for i, v in xs { $i @v }\n@for i in 0..n\n@include 'part'\n@end\n@for i = 0; i < 2; i++ {\n@js 'a@{i}'\n}\n",
      '.a {\n<!-- @x\n-->\n<style>\n@media a {\n}\n</style>\n<li @if n { a } @else { b }>\n}\n<script>\n@m.k\n</script>',
    ],
    words: [
      '@',
      '@if n ',
      '@for v in xs ',
      '@else',
      '@end',
      '{',
      '}',
      '\n',
      '@{',
      '$',
      '.len',
      ' in ',
      '<!--',
      '-->',
      '<script>',
      "@include 'part'",
    ],
  },
  jinja: {
    seeds: [
      '{{ s }} {{ m.k }} {{ xs.1 }} {# c #} {{ default(a.b, upper("x")) }} {{ round(1.5, 0) + length(xs) }}',
      '## for k, v in m\n{{ index }}{% if not (n >= 2 and k in xs) %}a{% else if v == [1] %}b{% else %}c{% endif %}\n## endfor\n',
      '{% for i in range(1, n) %}{% include "part.html" %}{{ sort(xs)[i] }}{% endfor %}',
      '{% macro f(a, b=n-n) %}<p c={{ a|e }}>{{ caller(b) if caller }}{% endmacro %}{%- call(c) f(s, **m) %}{{ c ~ xs[::-1] }}{% endcall -%}',
      '{% block a %}{% set t | trim %}{{ 1 < n <= 2 }}{% endset %}{% for x, y in m|items if x is string recursive %}{{ loop.last }}{% break %}{% else %}{{ t }}{% endfor %}{% endblock %}{{ self.a() }}',
      '{% if n %}{% extends "part" ~ ".html" %}{% endif %}{% import "part.html" as p %}{% with a = {"k": (1,)} %}{% raw %}{{{% endraw %}{% endwith %}',
    ],
    words: [
      '{{',
      '}}',
      '{%',
      '%}',
      '{#',
      '\n## ',
      ' and ',
      'not ',
      ' in ',
      '(',
      ')',
      '.',
      ',',
      '[',
      ']',
      '-',
      'endif',
      'else',
      'for x in xs',
    ],
  },
  spice: {
    seeds: [
      '{{ s }} {{ m["k"] }} {{ [1: "a\\"", "b": [2..4]][1] }} {{ type(xs[0]) }} {{ -n * 2 }}',
      '{% foreach(k, v; m) %}\n {% if(length(xs) == 2 and not empty([:])) %}a{% elif(v or false) %}b{% else %}c{% end %}\n{% end %}',
    ],
    words: [
      '{{',
      '}}',
      '{%',
      '%}',
      '[',
      ']',
      ':',
      '..',
      '(',
      ')',
      ',',
      ';',
      ' or ',
      '{% end %}',
      'foreach(x; xs)',
      'elif',
    ],
  },
  hatter: {
    seeds: [
      "<head>\n  <title> Hi there, <i> you</>\n<#a.b=n@q:t x=s y={m.k} z=(f(1)) w/>\n<!-- {n} -->\n<a> \"t {s} \\{\" '''q'''\n",
      'def ++(a, b) do concat(a, <b> b</>)\nf := fn(x)\n  if x > 1 then print(x) else return <i/>\n  x\nf(x: 2) ++ s # c\n',
      'l := [1, 0x2\n3]\no := {a: l, 2: true}\nfor k, v in o\n  <p>\n    if k == "a" do continue\n    v\nl[0] += 1\nfor i in 0..=2 do l << !i && i\n',
    ],
    words: [
      '<',
      '>',
      '</>',
      '\n  ',
      '\n',
      ' do ',
      ' then ',
      'else',
      'fn(a) ',
      ':=',
      '=',
      '(',
      ')',
      '{',
      '}',
      '[',
      ']',
      ',',
      '.',
      'break',
      'return ',
      'if n',
      'for x in xs',
      '<b>',
    ],
  },
};

function templateTarget(dialect) {
  const root = mkdtempSync(join(tmpdir(), 'picoveb-fuzz-'));
  writeFileSync(join(root, 'base.dt'), 'p\n  block a');
  writeFileSync(join(root, 'part.html'), 'part');
  const views = new Views({ root, dialect });
  const embedsJavaScript = dialect === 'diet' || dialect === 'vweb';
  return {
    ...LANGUAGES[dialect],
    close: () => rmSync(root, { recursive: true }),
    run(input) {
      // Small numbers, since how long a template's own loops run is its author's business.
      const text = Buffer.from(input, 'latin1')
        .toString()
        .replace(/(\d)\w+/g, '$1');
      const loops = text.match(/for|while/g)?.length ?? 0;
      const stop = {
        diet: '- return\n',
        vweb: '@if false\n',
        jinja: '{% if false %}',
        spice: '{% if(false) %}',
        hatter: '[][s]\n',
      }[dialect];
      try {
        return views.renderString(loops > 8 ? stop + text : text, { s: '<', n: 2, xs: ['a', 'b'], m: { k: 1 } });
      } catch (error) {
        // Views reports any exception as a TemplateError. One from the compiler itself is a fault of ours.
        const crashed = error.cause && !error.stack.includes('$$failure') && !/too deep/.test(error.reason);
        const badCode =
          !embedsJavaScript && /^The JavaScript is not valid/.test(error.reason) && !/stack space/.test(error.reason);
        if (!(error instanceof TemplateError) || crashed || badCode || !(error.line >= 1 && error.column >= 1))
          throw error;
        return false;
      }
    },
  };
}

export const TEMPLATE_TARGETS = Object.fromEntries(
  Object.keys(LANGUAGES).map((name) => [name, () => templateTarget(name)]),
);
