// node bench/figures.js FOLDER: writes what `npm run bench -- --out FOLDER` measured into the manual and the README.
import { copyFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { benchPath } from './harness/tools.js';
import { fillIn, headlineTable, suiteTables } from './report/page.js';
import { suites } from './workloads/index.js';

function refuse(message) {
  console.error(message);
  process.exit(2);
}

function readRun(suite, file) {
  const { setting, samples } = JSON.parse(readFileSync(file, 'utf8'));
  const results = suite.workloads.map((workload) => {
    const entries = samples[workload.name];
    if (!entries) refuse(`${file} lacks ${workload.name}. Run the whole suite.`);
    if (entries.some(({ problem }) => problem?.failed)) refuse(`${workload.name} failed in ${file}. Run it again.`);
    if (entries.some(({ contender }) => contender?.startsWith('baseline')))
      refuse(`${file} is of a run with --baseline.`);
    return { workload, entries: entries.filter(({ problem }) => !problem) };
  });
  if (!results.some(({ entries }) => entries.some(({ contender }) => contender === 'picoveb-aio'))) {
    refuse(`${file} has no figures of a container. Run it with aio among --io.`);
  }
  return { setting, results: results.filter(({ entries }) => entries.length > 0) };
}

const [folder] = process.argv.slice(2);
if (!folder) refuse('Usage: node bench/figures.js FOLDER, after npm run bench -- --out FOLDER');

const pageFile = benchPath('../docs/figures.md');
const page = readFileSync(pageFile, 'utf8');
const runs = {};
for (const suite of suites.filter(({ name }) => page.includes(`<!-- figures: ${name} -->`))) {
  const file = join(folder, `${suite.name}.json`);
  if (existsSync(file)) runs[suite.name] = readRun(suite, file);
  else console.log(`There is no ${file}, so that section stays as it is.`);
}
if (Object.keys(runs).length === 0) refuse(`${folder} holds no results.`);

// Each section names its machine, since one may be made again without the others.
const sections = Object.entries(runs).map(([name, run]) => [name, `${suiteTables(run.results)}\n\n*${run.setting}*`]);
writeFileSync(pageFile, fillIn(page, Object.fromEntries(sections)));
if (runs.goals) copyFileSync(join(folder, 'goals.svg'), benchPath('../docs/figures.svg'));
if (runs.goals && runs.services) {
  const readme = benchPath('../README.md');
  const headlines = headlineTable([...runs.goals.results, ...runs.services.results]);
  writeFileSync(readme, fillIn(readFileSync(readme, 'utf8'), { headlines }));
}
console.log(`Wrote ${Object.keys(runs).join(', ')}. Check the sentences on where Picoveb is behind against them.`);
