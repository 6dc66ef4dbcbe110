import { expect, onTestFinished } from 'vitest';
import { environmentFor } from './processes.js';
import { findProgram, needs } from './programs.js';

/** One for each test process. Chromium ends by itself when that closes its pipe. */
let launched;

async function launch(executablePath) {
  const { chromium } = await import('playwright-core');
  return chromium.launch({ executablePath, env: environmentFor(executablePath) });
}

/** A page in Debian's Chromium, with cookies, cache and connections of its own. An exception in it fails the test. */
export async function openPage(context, options = {}) {
  // The shell is the same engine, for a quarter of the CPU.
  const executablePath = findProgram('chromium-headless-shell') ?? needs(context, 'chromium');
  launched ??= launch(executablePath);
  const profile = await (await launched).newContext({ viewport: { width: 1000, height: 720 }, ...options });
  const page = await profile.newPage();
  const errors = [];
  page.on('pageerror', (error) => errors.push(error.message));
  onTestFinished(async () => {
    await profile.close();
    expect(errors).toEqual([]);
  });
  return page;
}
