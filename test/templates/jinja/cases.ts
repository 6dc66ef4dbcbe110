// Inputs alone: the real Jinja2 says what each must give.
export const DATA = {
  s: 'the old <MILL> & "co\'s"',
  wide: 'é😀 ßtraße x',
  prose: 'A well-known long walk along the river--before breakfast, with supercalifragilistic views.\n\nThen home.',
  n: 7,
  total: 20,
  f: 3.14259,
  nil: null,
  yes: true,
  empty: '',
  xs: ['pear', 'Fig', 'apple', 'fig', 'a<b'],
  ns: [4, 10, 2, 7, 4],
  d: { b: 1, A: 3, c: 2 },
  order: { items: ['x'], keys: 2 },
  people: [
    { name: 'Ada', age: 36, city: { name: 'Oslo' }, admin: true },
    { name: 'bob & co', age: 25, city: { name: 'oslo' }, admin: false, nick: 'B' },
    { name: 'Cy', age: 36, city: { name: 'Bern' }, admin: false },
  ],
  tree: [{ t: 'a', kids: [{ t: 'b<', kids: [{ t: 'c' }] }, { t: 'd' }] }, { t: 'e' }],
  layout: 'base.j2',
};

const lines = (text) => text.split(/\n| ¦ /).filter(Boolean);

/** Each is printed. */
export const PRINTED = lines(String.raw`
s|upper ¦ s|lower ¦ s|title ¦ s|capitalize ¦ wide|upper ¦ wide|title ¦ "o'neil-smith (jr) [x]"|title ¦ n|upper ¦ absent|upper
s|center(31) ¦ "ab"|center(5) ¦ "a"|center(4) ¦ wide|center ¦ "  a b \n"|trim ¦ "xxayx"|trim("xy") ¦ "xx"|trim(chars="x") ¦ n|string ~ 1
s|e ¦ s|escape|e ¦ s|safe ¦ s|safe|forceescape ¦ s|e|upper ¦ s|safe|trim ¦ s|safe ~ s ¦ s|safe + s ¦ s + s|safe ¦ absent|safe ¦ "<"|e|length
s|replace("l", "<") ¦ s|replace("l", "L", 1) ¦ s|e|replace("old", "<br>"|safe) ¦ s|replace("o", "<i>"|safe) ¦ "ab"|replace("", "-") ¦ s|replace("o", "$&") ¦ n|replace(7, 8)
s|safe|replace("<", "[") ¦ prose|replace("\n", "<br>") ¦ prose|e|replace("\n", "<br>"|safe)
prose|truncate(30) ¦ prose|truncate(30, true) ¦ prose|truncate(length=12, end="…") ¦ s|truncate(20) ¦ s|truncate(20, leeway=0) ¦ prose|truncate ¦ wide|truncate(5, true, leeway=0) ¦ s|safe|truncate(17, true, "<", 0)
prose|wordwrap(12) ¦ prose|wordwrap(7) ¦ prose|wordwrap(10, false) ¦ prose|wordwrap(9, break_on_hyphens=false) ¦ prose|wordwrap(20, wrapstring="|") ¦ prose|wordwrap ¦ prose|wordwrap(33) ¦ s|wordwrap(9, wrapstring="<br>"|safe)
prose|wordcount ¦ wide|wordcount ¦ prose|indent ¦ prose|indent(2, true) ¦ prose|indent("> ", blank=true) ¦ "a\n"|indent(first=true) ¦ "<a>\n<b>"|safe|indent(1)
"<p>a <!-- <b> --> &amp; &copy; &#65;\n b</p> 1 < 2"|striptags ¦ s|striptags ¦ s|urlencode ¦ "a/b?c=é(1)*~"|urlencode ¦ d|urlencode ¦ [("a b", "c/d&")]|urlencode ¦ n|urlencode
"see www.example.com, (http://a.example/x_(y)) or me@example.org."|urlize ¦ "https://example.com/a?b=1&c=<2>"|urlize(15, true, "_blank") ¦ "example.org mailto:a@b.example tel:12 javascript:x http://127.0.0.1:80/"|urlize(rel="me", extra_schemes=["tel:"]) ¦ s|urlize
{"class": s, "id": n, "x": nil, "y": absent}|xmlattr ¦ d|xmlattr(false) ¦ {}|xmlattr
people|tojson ¦ d|tojson(2) ¦ [[], {}, [1, {"a": nil}]]|tojson(indent=1) ¦ wide|tojson ¦ s|tojson ¦ "\x7f\t\\"|tojson ¦ d|pprint ¦ [s, nil, yes, "it's"]|pprint
"%s has %d"|format(s, f) ¦ "%5s|%-5s|%05d|%+d|% d"|format("a", "b", -n, n, n) ¦ "%.2f %.0f %.0f %8.3f %.1f"|format(0.125, 2.5, 3.5, f, 0.35) ¦ "%x %#X %o %e %g %g %G %c %r %%"|format(255, 255, 8, 1234.5, 0.00001234, 1500, 1e20, 65, "a")
"%(a)s-%(b).1f"|format(a=s, b=f) ¦ "<b>%s</b>"|safe|format(s) ¦ "%s" % s ¦ "%s/%s" % (n, s) ¦ "%(b)03d" % d ¦ "%.3s|%*d" % (s, 4, n)
"{} {}".format(n, s) ¦ "{1}{0}{a}{{}}".format(1, 2, a=s) ¦ "{:,.2f} {:>8} {:*^7} {:08.2f} {:+d} {:.1%} {:,}".format(1234567.891, "a", "b", -f, n, 0.256, 1234567) ¦ "{0[b]} {1!r} {2:#x} {2:b} {3:.3} {2:{4}}".format(d, "a", 10, f, 5) ¦ ("<i>{}</i>"|safe).format(s)
f|round ¦ f|round(2) ¦ 2.5|round ¦ 3.5|round ¦ n|round ¦ 2.675|round(2) ¦ f|round(1, "ceil") ¦ f|round(method="floor") ¦ n|round(0, "ceil") ¦ 1250|round(-2) ¦ (-2.5)|round ¦ 9.99|round(1) ¦ f|round|int
"12"|int ¦ " -3.9 "|int ¦ "x"|int ¦ "x"|int(5) ¦ "0x1A"|int(base=16) ¦ "11"|int(0, 2) ¦ "0b11"|int(0, 0) ¦ "1_000"|int ¦ nil|int ¦ yes|int ¦ "123456789012345678901"|int ¦ "1e3"|int ¦ empty|int
"2.5"|float ¦ n|float ¦ "x"|float ¦ "x"|float(1.5) ¦ -n|abs ¦ (-f)|abs ¦ 1|filesizeformat ¦ 999|filesizeformat ¦ 1500|filesizeformat ¦ 1250000|filesizeformat ¦ "3000000000"|filesizeformat(true) ¦ 1e30|filesizeformat
absent|default("x") ¦ nil|default("x", true) ¦ empty|d("x") ¦ 0|d(s, boolean=true) ¦ absent|default ¦ d.z|default(d.b)
xs|length ¦ wide|length ¦ d|count ¦ absent|length ¦ xs|first ¦ xs|last ¦ s|first ¦ d|first ¦ []|first ¦ []|max ¦ [1]|random ¦ wide|reverse
xs|min ¦ xs|max ¦ xs|min(true) ¦ (people|max(attribute="age")).name ¦ ns|sum ¦ people|sum("age", 1) ¦ (people|groupby("age"))[0]|attr("grouper")
xs|join ¦ xs|join("<") ¦ xs|join("<br>"|safe) ¦ [s, "<hr>"|safe]|join("&") ¦ people|join(", ", attribute="city.name") ¦ ns|join(0) ¦ d|join ¦ "abc"|join(".")
n + 1 - 2 * 3 ¦ n / 2 ¦ n // 2 ¦ -n // 2 ¦ n % 3 ¦ -n % 3 ¦ n % -3 ¦ 2 ** 3 ** 2 ¦ 2 ** -1 ¦ 2 ** 70 ¦ -n ** 2 ¦ +n ¦ - - n ¦ yes + 1 ¦ 1_000 + 0x10 + 0b11 + 0o7 ¦ 1.5e-1 ¦ 12345678901234567890 + 1
total-n ¦ total-n*2 ¦ total-xs|length ¦ xs|length-n ¦ d.A-d.b ¦ total-n-n ¦ n-1 ¦ ns[total-n-n-d.A] ¦ (total-n)|abs
"-" * 3 ¦ 2 * s ¦ "a" * -1 ¦ 1 ~ 2 * 3 ¦ "a" ~ absent ~ n ¦ "a" "b" ~ 'c' ¦ "q\"\'\\\u00e9\x41\101\d" ~ "" ¦ "}} %}" ~ ""
empty or n ¦ n and s ¦ 0 and s ¦ absent or empty or "z" ¦ absent or absent ¦ s if n > 9 else n if n else 0 ¦ s if not n ¦ "<" if n ¦ ("a" if nil) ~ "b" ¦ {"a": {"b": 1}}.a.b ¦ {1: "x", "1": "y"}[1]
xs[0] ¦ xs[-2] ¦ xs[9] ¦ xs.1 ¦ s[4] ¦ wide[1] ¦ wide[-1] ¦ s[4:7] ¦ wide[:2] ¦ s[::-1] ¦ s[-3:] ¦ people[0]["city"].name ¦ nil.x ¦ s.x ¦ n.x ¦ d[nil] ¦ order["items"][0]
s.upper() ¦ s.title() ¦ s.capitalize() ¦ s.swapcase() ¦ wide.casefold() ¦ " a ".strip() ~ " a ".lstrip() ~ " a ".rstrip() ¦ "/a/".rstrip("/") ¦ s.replace("o", "0", 1) ¦ ", ".join(xs) ¦ s.find("old") ¦ s.find("o", 5) ¦ wide.find("x") ¦ s.rfind("o") ¦ s.find("zz") ¦ s.index("e") ¦ s.count("o")
"-5".zfill(4) ¦ "a".ljust(3, ".") ~ "a".rjust(3) ~ "a".center(4, "*") ¦ s.removeprefix("the ") ¦ s.removesuffix('"') ¦ d.get("b") ¦ d.get("z", s) ¦ ns.index(2) ¦ ns.count(4) ¦ dict(a=1, **d).c ¦ dict([("a", n)]).a
lipsum(2, false, 5, 6)|wordcount ¦ lipsum(3).count("<p>")
`);

/** Each goes through tojson, which spells booleans, none and lists alike on both sides. */
export const VALUES = lines(`
xs|sort ¦ xs|sort(true) ¦ xs|sort(case_sensitive=true) ¦ ns|sort ¦ people|sort(attribute="age,name", reverse=true) ¦ people|sort(attribute="city.name") ¦ d|sort ¦ [[2, 1], [1, 9], [1]]|sort ¦ d.items()|sort(attribute="1")
d|dictsort ¦ d|dictsort(true) ¦ d|dictsort(by="value", reverse=true) ¦ d|items|list ¦ absent|items|list ¦ xs|unique|list ¦ xs|unique(true)|list ¦ people|unique(attribute="age")|list ¦ xs|reverse|list ¦ wide|list ¦ d|list
ns|batch(2)|list ¦ ns|batch(3, 0)|list ¦ []|batch(2)|list ¦ ns|slice(3)|list ¦ ns|slice(3, "x")|list ¦ ns|slice(5, 0)|list ¦ [1]|slice(3)|list ¦ [[1], [2]]|sum(start=[])
people|groupby("age") ¦ people|groupby("city.name") ¦ people|groupby("city.name", case_sensitive=true) ¦ people|groupby("nick", default="-") ¦ people|groupby("age")|map(attribute="list")|map("length")|list
xs|map("upper")|list ¦ xs|map("replace", "p", "_")|list ¦ xs|map("truncate", length=3, end="", leeway=0)|list ¦ people|map(attribute="nick", default="?")|list ¦ nil|map("upper")|list
[0, 1, "", nil, []]|select|list ¦ ns|select("odd")|list ¦ ns|reject("even")|list ¦ ns|select("divisibleby", 5)|list ¦ ns|select("in", [2, 4])|list ¦ ns|select(">", 4)|list ¦ ns|select("<", 4)|list ¦ ns|select(">=", 7)|list ¦ ns|select("<=", 4)|list ¦ ns|select("==", 4)|list ¦ ns|select("!=", 4)|list
people|selectattr("admin")|list ¦ people|rejectattr("nick", "undefined")|list ¦ people|selectattr("city.name", "equalto", "Bern")|list ¦ people|rejectattr("admin")|list
[n is odd, n is even, -3 is odd, f is odd, n is divisibleby 7, n is divisibleby(num=2), n is not divisibleby(3)]
[absent is defined, nil is defined, d.z is undefined, xs[9] is defined, nil is none, absent is none, nil == None, nil == none]
[yes is boolean, 1 is boolean, yes is true, 1 is true, False is false, 0 is false, n is integer, yes is integer, f is float, n is float, f is number, s is number, yes is number]
[s is string, s|e is string, n is string, d is mapping, xs is mapping, xs is sequence, d is sequence, n is sequence, s is iterable, nil is iterable, n is callable, d.b is callable]
["a1" is lower, "A" is lower, "1" is lower, "É" is upper, s is escaped, s|e is escaped, "upper" is filter, "nope" is filter, "odd" is test, "constructor" is test]
[nil is sameas none, 0 is sameas false, xs is sameas xs, n is in ns, n is in [1], n is eq 7, n is equalto 8, n is ne 7, n is lt 8, n is lessthan 7, n is le 7, n is gt 7, n is greaterthan 1, n is ge 7, n is odd and n is gt 1]
[1 < n < 9, 1 < n < 5, 9 > n >= 7 == 7, "a" < "b", [1, 2] < [1, 3], not n == 7, not n in ns, n not in ns, "old" in s, "b" in d, "z" not in d, 1 in absent, s|e == s|e, "a"|safe in ["a"], (1, 2) == (1, 2), d == {"A": 3, "b": 1, "c": 2}]
ns[1:3] ¦ ns[:-1] ¦ ns[::2] ¦ ns[::-1] ¦ ns[3:0:-2] ¦ ns[-1:-9:-1] ¦ ns[9::-1] ¦ ns[:-9:-1] ¦ ns[-9::-1] ¦ ns[nil:2] ¦ ns + [1,] ¦ [0] * 3 ¦ () ¦ (1,) ¦ range(3)|list ¦ range(0)|list ¦ range(1, 10, 3)|list ¦ range(5, 0, -2)|list
s.split() ¦ " a  b c ".split(none, 1) ¦ " a  b c ".rsplit(maxsplit=1) ¦ "a,b,,c".split(",") ¦ "a.b.c".split(".", 1) ¦ "a.b.c".rsplit(".", 1) ¦ "".split() ¦ "".split(",") ¦ prose.splitlines() ¦ "a=b=c".partition("=") ¦ "a=b=c".rpartition("=") ¦ "a".partition("=")
[s.startswith("the"), s.startswith(("x", "t")), s.startswith("old", 4), s.endswith("x"), "12".isdigit(), "é".isalpha(), "a 1".isalnum(), " ".isspace(), "Ab Cd".istitle(), s.islower(), "A".isupper()]
d.keys()|list ¦ d.values()|list ¦ d.items()|list ¦ d.get("z") ¦ d.copy()
`);

export const FILES = {
  'base.j2':
    '<h1>{% block title %}Shop{% endblock %}</h1>{% block body %}[{% block inner %}in{% endblock %}]{% endblock %}{{ mark }}',
  'mid.j2':
    '{% extends "base.j2" %}{% set mark = "mid" %}{% block title %}{{ super() }} & {{ s }}{% endblock %}{% block inner %}({{ super() }}){% endblock %}',
  'list.j2': '{% for x in ns %}{% block a %}{{ x }}{% endblock %}{% block b scoped %}{{ x }}{% endblock %}{% endfor %}',
  'needs.j2': '{% block a required %}{% endblock %}',
  'forms.j2':
    'text{% set size = 2 %}{% set _own = 1 %}{% macro a(x) %}<a>{{ b(x) }}{{ size }}{{ n }}</a>{% endmacro %}{% macro b(x) %}{{ x }}{% endmacro %}',
  'row.j2': '{% set y = x ~ "!" %}<{{ y }}{{ n }}>\n',
  'node.j2': '{{ node.t }}{% for node in node.kids %}({% include "node.j2" %}){% endfor %}',
  'sub/page.j2': '{% extends "base.j2" %}{% block title %}{% include "row.j2" %}{% endblock %}',
};

export const TEMPLATES = [
  ...lines(`
{% extends "mid.j2" %}lost{% block title %}{{ super() }}!{{ super.super() }}{% endblock %}
kept {% extends "mid.j2" %}{{ s }}{% block body %}{{ super()|upper }}{{ self.title() }}{% endblock body %}
{% extends layout %}{% set mark = s %}{% import "forms.j2" as f %}{% block inner %}{{ f.b(mark) }}{{ super() }}{% endblock %}
{% extends "mid" ~ ".j2" %}{% macro m() %}{{ n }}{% endmacro %}{% block inner %}{{ m() }}{{ super() }}{% endblock %}
{% if n %}{% extends "base.j2" %}{% endif %}a{% block title %}T{% endblock %}b
{% if n %}a{% extends "base.j2" %}b{% block title %}T{% endblock %}{% endif %}
{% if not n %}{% extends "base.j2" %}{% endif %}a{% block title %}T{% endblock %}b
{% extends "mid.j2" if n else "base.j2" %}{% block extra %}x{% endblock %}
{% extends "list.j2" %}{% block a %}a{{ x }}{% endblock %}{% block b %}b{{ x }}{% endblock %}
{% extends "needs.j2" %}{% block a %}filled{% endblock %} ¦ {% extends "sub/page.j2" %} ¦ {% include "mid.j2" %}{% block title %}own{% endblock %}
{% block a %}{% set n = 1 %}{{ n }}{% endblock %}{{ n }}{% if self.a()|trim %}full{% endif %}{% block b %}{% endblock %}{% if not self.b() %}void{% endif %}
{% set t %}{% block a %}{{ s }}{% endblock %}{% endset %}{{ t }}{{ t }} ¦ {% if not n %}{% block a %}x{% endblock %}{% endif %}
{% for x in xs %}{% include "row.j2" %}{{ y }}{% endfor %} ¦ {% set x = 1 %}{% include "row.j2" without context %}{% include "row" ~ ".j2" with context %}
{% include ["no.j2", "row.j2"] %}{% include ["no.j2", layout] %}{% include s ignore missing %}{% include ["a", "b"] ignore missing without context %}
{% for node in tree %}{% include "node.j2" %}{% endfor %} ¦ {% for x in xs %}{% set name = "row.j2" %}{% include name %}{% endfor %}
{% import "forms.j2" as f %}{{ f.a(s) }}{{ f.size }}{{ f._own }} ¦ {% from "forms.j2" import a, size as z with context %}{{ a(z) }} ¦ {% from "forms" ~ ".j2" import a %}{{ a(s) }}
{% macro m(a, b=a ~ "!", c=n) %}{{ a }},{{ b }},{{ c }};{% endmacro %}{{ m(s) }}{{ m(1, c=2) }}{{ m() }}{{ m(*ns[:2]) }}{{ m(**{"a": 5}) }}{{ m(1, absent) }}
{% macro m(a) %}{{ varargs|join }}{{ kwargs|xmlattr }}{% endmacro %}{{ m(1, 2, 3, id=s) }}{{ m is callable and "f" }}
{% macro down(i) %}{{ i }}{% if i %}{{ down(i - 1) }}{% endif %}{% endmacro %}{{ down(3) }}
{% macro first(x) %}<b>{{ x }}{% endmacro %}{{ first(s) }}{{ first("<")|length }}{{ first(1) ~ s }}{% set g = first %}{{ g(2) }}
{% macro each(all) %}{% for x in all %}{{ caller(x, i=loop.index) }}{% endfor %}{% endmacro %}{% call(x, i=0) each(xs) %}<{{ i }}{{ x }}{{ n }}>{% endcall %}
{% macro box() %}[{{ caller() if caller }}]{% endmacro %}{{ box() }}{% for x in ns %}{% call box() %}{% call box() %}{{ loop.index }}{% endcall %}{% endcall %}{% endfor %}
{% macro m() %}{{ x }}{{ late }}{% endmacro %}{% set late = 1 %}{% for x in ns %}{{ m() }}{% endfor %}
{{ n }}{% set n = n + 1 %}{{ n }}{% for x in ns %}{% set n = n + x %}{{ n }},{% endfor %}{{ n }}{% if yes %}{% set z = 1 %}{% else %}{% set q = 1 %}{% endif %}{{ z }}{{ q }}
{% set a, b = 1, s %}{% set (c, e), g = ["xy", 2] %}{% set a, b = b, a %}{{ a }}{{ b }}{{ c }}{{ e }}{{ g }}
{% set t | upper | trim %} <b>{{ s }}</b> {% endset %}{{ t }} ¦ {% filter trim|replace("e", "<") %} <b>a{{ s }} {% endfilter %} ¦ {% filter indent(2, true) %}{{ prose }}{% endfilter %}
{% with a = n, n = 1, b = n %}{{ a }}{{ n }}{{ b }}{% set c = 1 %}{% endwith %}{{ a }}{{ c }}{% with %}{% set n = 0 %}{% endwith %}{{ n }}
{% set ns2 = namespace({"a": 1}, done=false) %}{% for x in ns if not ns2.done %}{{ x }}{% set ns2.done = x > 5 %}{% endfor %}{% set ns2.t %}<b>{{ s }}{% endset %}{{ ns2.a }}{{ ns2.t }}
{% set l = [] %}{% for x in ns %}{% do l.append(x * 2) %}{% endfor %}{% set _ = l.extend([1]) %}{% do l.insert(0, 9) %}{% do l.remove(8) %}{% do l.sort() %}{% do l.reverse() %}{{ l.pop() }}{{ l|join(",") }}
{% set m = {} %}{% do m.update(d, z=1) %}{% do m.setdefault("k", []).append(1) %}{{ m.pop("b") }}{{ m|tojson }}
{% for x in xs %}{{ loop.index0 }}{{ loop.revindex }}{{ loop.revindex0 }}{{ loop.length }}{{ loop.depth0 }}{{ loop.previtem }}|{{ loop.nextitem }}{{ loop.length-loop.index }};{% endfor %}
{% for p in people %}{% if loop.changed(p.age) %}#{% endif %}{% set outer = loop %}{% for c in "ab" %}{{ outer.index }}{{ outer.cycle("x", s) }}{{ loop.index }}{% endfor %}{% endfor %}
{% for x in ns if x > 3 %}{{ x }}{{ "," if not loop.last }}{% else %}none{% endfor %}{% for x in ns if x > 99 %}{% else %}none{{ x }}{% endfor %}
{% for x in ns %}{% if x == 10 %}{% continue %}{% elif x == 7 %}{% break %}{% endif %}{{ loop.index }}{% endfor %}
{% for a, (b, c) in [[1, [2, 3]]] %}{{ a }}{{ b }}{{ c }}{% endfor %}{% for a, b, c in ["xyz"] %}{{ c }}{% endfor %}{% for x in 1, 2 %}{{ x }}{% endfor %}
{% for g in people|groupby("age") %}{{ g.grouper }}:{{ g.list|join(",", "name") }};{% endfor %}
{% for x in tree if x.t != "d" recursive %}<li>{{ loop.depth }}{{ x.t }}<ul>{{ loop(x.kids) }}</ul>{% else %}-{% endfor %}
{% set index = 5 %}{% for x in ns %}{{ index }}{% endfor %}{% macro m(index) %}{% for x in ns %}{{ index }}{% endfor %}{% endmacro %}{{ m(2) }}
{% set c = cycler("a", s) %}{% set j = joiner() %}{% set k = joiner("<") %}{% for x in ns %}{{ j() }}{{ c.next() }}{{ k() }}{{ c.current }}{% endfor %}{% do c.reset() %}{{ c.current }}
{% autoescape false %}{{ s }}{{ s|e }}{{ s|e ~ "<" }}{{ xs|join("<") }}{% set t %}{{ s }}{% endset %}{{ t }}{% autoescape true %}{{ s }}{% endautoescape %}{% endautoescape %}
<input{{ " checked" if yes }} {{ {"a": s}|xmlattr }}>{% print s %}{% if n: %}x{% endif %}
{% macro attrs(t) %}title="{{ t }}" hidden{% endmacro %}<a {{ attrs(s) }}><script>f({{ d|tojson }}, {{ s|tojson|safe }})</script>
`),
  ' a \n {%- if n -%} \n b \n {%- endif %} \n {{- n -}} \n {#- c -#} \n {{-n}} {%+ if n +%} x {% endif %}',
  ' {%- raw -%} \n {{ a }} {# b #}\n## c\n {%- endraw -%} {% raw %}{% endraw %}{%raw%}{% raw %}{%endraw%}',
  '{{ s\n  |upper\n  |truncate(\n9,\n) }}{% set m = {\n "a": "x\ny",\n} %}{{\nm.a\n}}{#\n{% if %} #}{#note\n#}',
];

/** Rendered under each setting of trimBlocks and lstripBlocks. */
export const SPACED =
  '  {% if n %}\n <p>\n\t{# c #}\n  {%+ for x in [1] %}\n  {{ x }}\n  {% endfor +%}\n a {% endif %}\n\n {% raw %}\n r\n {% endraw %}\nz';

/** Jinja2 refuses each. */
export const REFUSED = lines(`
{{ absent.x }} ¦ {{ "5" > 0 }} ¦ {{ n is lt s }} ¦ {{ absent + 1 }} ¦ {{ s + n }} ¦ {{ n // 0 }} ¦ {{ s|nope }} ¦ {{ s is nope }} ¦ {{ s|upper(1) }} ¦ {{ s|replace("a") }} ¦ {{ s|truncate(size=1) }} ¦ {{ s|truncate(2) }} ¦ {{ n|length }} ¦ {{ [1, "a"]|sort }}
{{ "%d" % s }} ¦ {{ "%s %s"|format(1) }} ¦ {{ "%s"|format(1, 2) }} ¦ {{ "{} {}".format(1) }} ¦ {{ s.nope() }} ¦ {{ n() }} ¦ {{ ns[::0] }} ¦ {{ f|round(1, "up") }} ¦ {{ xs|map("nope")|list }} ¦ {{ n && n }} ¦ {{ n ? 1 : 2 }} ¦ {{ }}
{% for x in n %}{% endfor %} ¦ {% for x in nil %}{% endfor %} ¦ {% for a, b in ns %}{% endfor %} ¦ {% set a, b = ns %} ¦ {% set d.b = 1 %} ¦ {% for x in ns %}{{ loop(x) }}{% endfor %} ¦ {% break %} ¦ {% set true = 1 %}
{% macro m(a) %}{% endmacro %}{{ m(1, 2) }} ¦ {% macro m(a) %}{% endmacro %}{{ m(b=2) }} ¦ {% macro m() %}{% endmacro %}{% call m() %}{% endcall %} ¦ {% macro m() %}{{ caller() }}{% endmacro %}{{ m() }} ¦ {% macro m() %}{{ m() }}{% endmacro %}{{ m() }}
{% extends "no.j2" %} ¦ {% extends absent %} ¦ {% extends "base.j2" %}{% extends "mid.j2" %} ¦ {% extends "needs.j2" %} ¦ {% extends "main.j2" %} ¦ {% extends "main" ~ ".j2" %} ¦ {% include "main" ~ ".j2" %} ¦ {% include s %} ¦ {% include "sub/" ~ "../row.j2" %} ¦ {% from "forms.j2" import _own %}
{% block a %}{% endblock %}{% block a %}{% endblock %} ¦ {% block a %}{% endblock b %} ¦ {% block a %}{{ super() }}{% endblock %} ¦ {% raw %}a ¦ {# open ¦ {% if n ¦ {% if n %}{% endfor %} ¦ {% elseif n %} ¦ {{ n }
`);
