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

function askJinja2(context, cases) {
  const given = cases.map(([text, options = {}]) => ({
    files: { ...FILES, 'main.j2': text },
    data: JSON.stringify(DATA),
    options,
  }));
  const script = fileURLToPath(new URL('oracle.py', import.meta.url));
  const { error, stdout, stderr } = spawnSync('/usr/bin/python3', [script], {
    input: JSON.stringify(given),
    encoding: 'utf8',
  });
  skipUnless(context, !error && !stderr.includes('ModuleNotFoundError'), 'python3-jinja2 is not installed');
  return JSON.parse(stdout);
}

test.for(Object.keys(GROUPS))('%s are as the real Jinja2 has them', { timeout: 120_000 }, (group, context) => {
  const { results } = askJinja2(context, GROUPS[group]);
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
  const { filters, tests, globals } = askJinja2(context, []).names;
  const all = [...PRINTED, ...VALUES, ...TEMPLATES].join('\n');
  const unused = (names, use) => names.filter((name) => !new RegExp(use(name)).test(all));
  expect([
    ...unused(filters, (name) => `\\|${name}\\b`),
    ...unused(tests, (name) => `is ${name}\\b|select\\("${name}"`),
    ...unused(globals, (name) => `\\b${name}\\(`),
  ]).toEqual([]);
});
