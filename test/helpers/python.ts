import { expect } from 'vitest';
import { run } from './processes.js';
import { skipUnless } from './programs.js';

const PYTHON = '/usr/bin/python3';

/** Runs `steps` as an async function that has `websockets` and `url`, and gives what it printed. */
export async function runPythonClient(context, url, steps) {
  const installed = (await run(PYTHON, ['-c', 'import websockets'])).code === 0;
  skipUnless(context, installed, 'python3-websockets is not installed');
  const program = `import asyncio, sys, websockets
async def main(url):
${steps.replace(/^/gm, '    ')}
asyncio.run(main(sys.argv[1]))`;
  const result = await run(PYTHON, ['-c', program, url.replace(/^http/, 'ws')]);
  expect(result).toMatchObject({ code: 0 });
  return result.stdout;
}
