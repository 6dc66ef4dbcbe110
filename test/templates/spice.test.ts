import { expect, test } from 'vitest';
import { Views } from '../../src/templates/index.js';
import { describeDialect } from '../helpers/views.js';

describeDialect('spice', {
  data: { list: ['<', 'b'], map: { k: 1 }, yes: true, no: false },
  pages: [
    [
      '{{ "a \\"}}" }} {{ list[0] }} {{ map["k"] }} {{ map.k }} {{ [1..3] }} {{ [3..1] }}',
      'a &quot;}} &lt; 1 1 [1, 2, 3] []',
    ],
    ['{{ [123: "number", "123": "string"][123] }} {{ [1: [2: true]] }} {{ [:] }}', 'number [1: [2: true]] [:]'],
    ['{% foreach(i, v; [1, 2]) %}\n\t<p>{{ i }}: {{ v }}</p>\n  {% end %}\nend', '\t<p>0: 1</p>\n\t<p>1: 2</p>\nend'],
    ['{% foreach(k, v; ["b": 1, 2: 2]) %}{{ k }}{{ v }}{% end %} {% foreach(v; map) %}{{ v }}{% end %}', 'b122 1'],
    ['{% if(yes == true and no == true) %}a{% elif(not no or yes) %}b{% else %}c{% end %}', 'b'],
    [
      '{% if(0 or "" or [] or [:] or no) %}a{% else %}b{% end %} {{ 1 == "1" }} {{ map == ["k": 1] }} {{ 2 >= 3 }}',
      'b false true false',
    ],
    [
      '{{ length(list) }} {{ length(map) }} {{ empty([]) }} {{ type("") }} {{ type(1) }} {{ type(no) }} {{ type(list) }} {{ type(map) }}',
      '2 1 true string number bool list map',
    ],
    ['{{ "" or "b" }} {{ "a" and 0 }} {{ no or yes }} p {top: 5%}', 'b 0 true p {top: 5%}'],
  ],
  faults: [
    ['{% if(no) %}a{ % else %}b{% end %}', '1:14 A statement starts with "{%"'],
    ['{% if(no) %}a{{ else }}b{% end %}', '1:14 A statement stands between'],
    ['{% if(no) %}a{% elseif(yes) %}b{% end %}', '1:17 "elseif" is no statement. Did you mean "elif"?'],
    ['{% if(no) %}a{% endif %}', '1:17 "endif" is no statement. Did you mean "end"?'],
    ['{{ 1 < 2 < 3 }}', '1:10 Comparisons cannot be chained'],
    ['a\n {{ absent }}', '2:5 "absent" is not in the data'],
    ['{{ nothing() }}', '1:4 There is no function'],
    ['{{ list[2] }}', '1:4 The list has nothing at 2'],
    ['{{ list["length"] }}', '1:4 The list has nothing at'],
    ['{{ map["constructor"] }}', '1:4 The map has nothing at'],
    ['{% foreach(v; 1) %}{% end %}', '1:4 A list or a map is needed'],
    ['{% end %}', '1:4 There is no open block'],
    ['{% if(yes) %}{% else %}{% elif(no) %}{% end %}', '1:27 Nothing can follow'],
    ['{% map = 1 %}', '1:4 "map" is no statement'],
    ['{{ map["k"] = 2 }}', '1:13 Expected nothing more'],
    ['{{ 1', '1:1 This "{{" has no "}}"'],
    ['{{ [1..2000000] }}', '1:4 A range may have'],
  ],
});

test('a value that is defined once serves every render, and the data outranks it', () => {
  const views = new Views({ dialect: 'spice' }).defineValue('hello', 'Hello');
  expect([views.renderString('{{ hello }}'), views.renderString('{{ hello }}', { hello: 'Hi' })]).toEqual([
    'Hello',
    'Hi',
  ]);
});
