import fc from 'fast-check';
import { expect, test } from 'vitest';
import { TemplateError, Views } from '../../../src/templates/index.js';
import { checkProperty } from '../../helpers/property.js';
import { describeDialect } from '../../helpers/views.js';

describeDialect('jinja', {
  data: { admin: false, n: 5 },
  pages: [
    '<style>@media print{#menu{display:block;width:100%}}</style>',
    '<script>f({ a: { b: 1 }}); if (a) { if (b) { g() }}</script>',
    '<div style={{\n  color: 1\n}}>',
    '\\newcommand{\\a}{%\n  b\n}',
    'Use {{ to open\nand }} to close. ${#list[@]} Title {#anchor}',
    '#if A\n#else\n#endif',
  ].flatMap((text) => [
    [text, text],
    [`${text}\n{# note #}{% if n %}{{ n }}{% endif %}`, `${text}\n5`],
  ]),
  faults: [
    ['{% if admin %}a{% elseif n %}b{% endif %}', '1:19 "elseif" is no statement. Did you mean "elif"?'],
    ['{% IF admin %}a{% endif %}', '1:4 "IF" is no statement. Did you mean "if"?'],
    ['{% for x in [] %}\n{% end for %}', '2:4 "end" is no statement. Did you mean "endfor"?'],
    ['{% if n %}\n{ % else %}b{% endif %}', '2:1 This statement does not start with "{%"'],
    ['{% if n %}\n{{ else }}b{% endif %}', '2:4 "else" is a statement'],
    ['  ## if admin\nb\n  ## endif', '3:1 A line statement starts with "##" in the first column'],
    ['a\n{# never closed', '2:1 This "{#" is never closed'],
    ['a\n{{ n }', '2:1 This "{{" is never closed'],
    ['{{ n\n  |uper }}', '2:4 There is no filter "uper". Did you mean "upper"?'],
    ['{{ n\n  + }}', '2:5 Expected a value'],
    ['{% if !admin %}{% endif %}', '1:7 Expected a value, but found "!". Did you mean "not"?'],
    ['{% if TRUE %}{% endif %}', '1:4 "TRUE" is not in the data. Did you mean "true"?'],
    ['{% if notadmin %}{% endif %}', '1:4 "notadmin" is not in the data. Did you mean "not admin"?'],
    ['{% if admin != Flase %}{% endif %}', '1:4 "Flase" is not in the data. Did you mean "false"?'],
  ],
});

/** Each hides SECRET from the data below. A slip may fall anywhere between « and ». */
const GUARDS = [
  '«{% if admin %}»SECRET«{% endif %}»',
  '«{%- if admin and user -%}»SECRET«{%- endif -%}»',
  '«{% if not admin %}»open«{% else %}»SECRET«{% endif %}»',
  '«{% if »user« %}»open«{% elif »user« %}»SECRET«{% else %}»SECRET«{% endif %}»',
  '«{% if »user« %}{% if admin %}»SECRET«{% endif %}{% else %}»SECRET«{% endif %}»',
  '«{% if »admin« != False\n  or »user« is not defined %}»SECRET«{% endif %}»',
  '«{% if "»root«" in (»roles«) %}»SECRET«{% endif %}»',
  '«{% for x in »roles« if admin %}»SECRET«{% endfor %}»',
  '«{% for x in »roles« %}»open«{% else %}»SECRET«{% endfor %}»',
  '«\n## if admin\n»SECRET«\n## endif\n»',
  '«\n## if »user«\n»open«\n## else\n»SECRET«\n## endif\n»',
  '«{{ "»SECRET«" if admin }}»',
  '«{{ "open" if »user«\n  else "»SECRET«" }}»',
  '«{# »SECRET« #}»',
  '«{#\n»SECRET«\n#}»',
  '«{% macro m() %}»SECRET«{% endmacro %}»',
  '«{% set t %}»SECRET«{% endset %}»',
  '«{% macro gate() %}{{ caller() if admin }}{% endmacro %}{% call gate() %}»SECRET«{% endcall %}»',
  '«{% raw %}»open«{% endraw %}{% if admin %}»SECRET«{% endif %}{% raw %}»open«{% endraw %}»',
  '«{% if »user« %}{# note #}»open«{% else %}{# note #}»SECRET«{% endif %}»',
];
const DATA = { admin: false, user: 'Ada', roles: ['reader'] };
const TYPED = [...' {}%#()[]-ex'];

/** Every text that is one slip away: a character lost, added or changed, or two swapped. */
function slipsOf(guard) {
  const text = guard.replaceAll(/[«»]/g, '');
  let [at, isOpen] = [0, false];
  const slips = [...guard].flatMap((character) => {
    if (/[«»]/.test(character)) {
      isOpen = character === '«';
      return [];
    }
    const [before, after] = [text.slice(0, at), text.slice(++at)];
    const middles = ['', character.toUpperCase(), ...TYPED, ...TYPED.map((typed) => typed + character)];
    const swapped = before + after.slice(0, 1) + character + after.slice(1);
    return isOpen ? [...middles.map((middle) => before + middle + after), swapped] : [];
  });
  // A letter that joins a name of the data makes another name, and a template cannot know that it is not meant.
  return slips.filter((slip) => !/(admin|user|roles)-?[a-z]|not[a-z]admin/.test(slip));
}

const views = new Views({ dialect: 'jinja' });

function sends(text) {
  try {
    return views.renderString(text, DATA).includes('SECRET');
  } catch (error) {
    if (error instanceof TemplateError && error.line >= 1) return false;
    throw error;
  }
}

const whole = GUARDS.map((guard) => guard.replaceAll(/[«»]/g, ''));

test('the guards hide their part, and the check sees one that does not', () => {
  expect(whole.filter((text) => views.renderString(text, DATA).includes('SECRET'))).toEqual([]);
  expect(sends(whole[0].replace('admin', 'user'))).toBe(true);
});

test('one typing slip never sends a guarded part', { timeout: 120_000 }, () => {
  const around = fc.constantFrom('', '<p>{{ user }}</p>\n', ...whole);
  const slipped = fc.oneof(...GUARDS.map((guard) => fc.constantFrom(...slipsOf(guard))));
  const property = fc.property(around, slipped, around, (before, text, after) => !sends(`${before} ${text} ${after}`));
  checkProperty(property, 4000);
});
