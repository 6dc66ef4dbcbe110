// Some frameworks add each route to the app's type, and their users' editors slow down as the app grows.
import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { benchPath } from '../harness/tools.js';

const route = (n) => `
  .post('/items${n}/:id', { body: z.object({ name${n}: z.string() }), response: z.object({ id${n}: z.string() }) },
    (ctx, { body }) => ({ id${n}: ctx.params.id + body.name${n} }))`;

/** Gives the seconds that tsc spends on checking, and its count of instantiations, which is the same in every run. */
export function checkApps(apps, routesEach, tsc = [benchPath('../node_modules/typescript/bin/tsc')]) {
  // Outside bench/, so that "picoveb" and "zod" resolve.
  const folder = benchPath('../build/typecheck');
  const file = join(folder, `${apps}-of-${routesEach}.ts`);
  const routesOf = (app) => Array.from({ length: routesEach }, (_, n) => route(app * routesEach + n)).join('');
  const lines = Array.from({ length: apps }, (_, app) => `export const app${app} = new App()${routesOf(app)};`);
  mkdirSync(folder, { recursive: true });
  writeFileSync(file, ["import { App } from 'picoveb';", "import { z } from 'zod';", ...lines].join('\n'));
  const flags = '--noEmit --strict --skipLibCheck --module nodenext --types node --extendedDiagnostics'.split(' ');
  const output = execFileSync(process.execPath, [...tsc, ...flags, file], { encoding: 'utf8' });
  const read = (label) => Number(output.match(`${label}: +([\\d.]+)`)[1]);
  return { seconds: read('Check time'), instantiations: read('Instantiations') };
}

export const typecheck = {
  name: 'typecheck',
  metrics: [{ key: 'seconds', unit: "seconds of tsc's checking" }],
  variants: () => [
    { variant: '10 apps of 50 routes', size: [10, 50] },
    { variant: '1 app of 500', size: [1, 500] },
  ],
  run({ rounds }) {
    const entries = this.variants().map((one) => ({ contender: 'Picoveb', ...one, samples: [] }));
    for (let round = 0; round < rounds; round++)
      for (const { size, samples } of entries) samples.push(checkApps(...size));
    return entries;
  },
};
