import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { TemplateError, Views } from '../../../src/templates/index.js';
import { skipUnless } from '../../helpers/programs.js';
import { tempFolder } from '../../helpers/server.js';
import { DATA, FILES, PRINTED, REFUSED, SPACED, TEMPLATES, VALUES } from './cases.js';

const SETTINGS = [{}, { trimBlocks: true }, { lstripBlocks: true }, { trimBlocks: true, lstripBlocks: true }];
const GROUPS = {
  printed: PRINTED.map((code) => [`{{ ${code} }}`]),
  values: VALUES.map((code) => [`{{ (${code})|tojson }}`]),
  statements: TEMPLATES.map((text) => [text]),
  spaces: SETTINGS.map((options) => [SPACED, options]),
  refusals: REFUSED.map((text) => [text]),
};

let answers;

/** One process answers for all groups. */
function askJinja2(context) {
  const given = Object.values(GROUPS).map((cases) => cases.map(([text, options = {}]) => ({ text, options })));
  answers ??= spawnSync('/usr/bin/python3', [fileURLToPath(new URL('oracle.py', import.meta.url))], {
    input: JSON.stringify({ files: FILES, data: JSON.stringify(DATA), groups: given }),
    encoding: 'utf8',
  });
  const { error, stdout, stderr } = answers;
  skipUnless(context, !error && !stderr.includes('ModuleNotFoundError'), 'python3-jinja2 is not installed');
  return JSON.parse(stdout);
}

test.for(Object.keys(GROUPS))('%s are as the real Jinja2 has them', { timeout: 120_000 }, (group, context) => {
  const results = askJinja2(context).groups[Object.keys(GROUPS).indexOf(group)];
  const root = tempFolder(FILES);
  const differences = GROUPS[group].flatMap(([text, options], index) => {
    writeFileSync(join(root, 'main.j2'), text);
    const theirs = results[index];
    let ours;
    try {
      ours = { page: new Views({ root, jinja: { missing: '', ...options } }).render('main.j2', structuredClone(DATA)) };
    } catch (error) {
      expect(error).toBeInstanceOf(TemplateError);
      ours = { error: error.reason };
    }
    const spelled = (page) => page?.replaceAll(/&(amp;)?(#34|quot);/gi, '&$1quot;');
    const agree =
      group === 'refusals' ? ours.error && theirs.error : !theirs.error && spelled(ours.page) === spelled(theirs.page);
    return agree ? [] : [JSON.stringify({ text, ours, theirs })];
  });
  expect(differences).toEqual([]);
});

test('the cases use every filter, test and global function of Jinja2', (context) => {
  const { filters, tests, globals } = askJinja2(context).names;
  const all = [...PRINTED, ...VALUES, ...TEMPLATES].join('\n');
  const unused = (names, use) => names.filter((name) => !new RegExp(use(name)).test(all));
  expect([
    ...unused(filters, (name) => `\\|${name}\\b`),
    ...unused(tests, (name) => `is ${name}\\b|select\\("${name}"`),
    ...unused(globals, (name) => `\\b${name}\\(`),
  ]).toEqual([]);
});
