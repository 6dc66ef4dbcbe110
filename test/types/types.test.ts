import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkApps } from '../../bench/workloads/typecheck.js';
import { ROOT } from '../helpers/processes.js';
import { FILES_ONLY, TSC, typeCheck } from '../helpers/typescript.js';

test('the public types accept and refuse what they should', async () => {
  expect(await typeCheck('test/types/app.check.ts')).toBe('');
}, 120_000);

test("one app of 500 typed routes is no more of the checker's work than ten of 50", () => {
  const work = (...size) => checkApps(...size, [TSC, ...FILES_ONLY]).instantiations;
  expect(work(1, 500) / work(10, 50)).toBeLessThan(1.05);
}, 120_000);

test('the declarations of every entry point compile without skipLibCheck', { timeout: 120_000 }, async () => {
  const { exports } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  const entries = Object.values(exports).flatMap(({ types }) => types ?? []);
  expect(await typeCheck('--skipLibCheck', 'false', ...entries)).toBe('');
});
