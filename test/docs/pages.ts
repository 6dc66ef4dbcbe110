// Follows a page as its reader does. A block's file name comes after its language, as in "```ts src/app.ts".
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'vitest';
import { ROOT, run } from '../helpers/processes.js';
import { needs } from '../helpers/programs.js';

/** The code blocks under each second-level heading. */
export function sectionsOf(page) {
  const [, ...sections] = readFileSync(join(ROOT, page), 'utf8').split(/^## /m);
  const blocksOf = (text) =>
    [...text.matchAll(/^```(\w+) ?(.*)\n([\s\S]*?)^```/gm)].map(([, language, file, code]) => {
      // Markdown does not show the name, so the text must.
      if (file) expect(text).toContain(`${file}\``);
      return { language, file, code };
    });
  return Object.fromEntries(sections.map((text) => [text.split('\n')[0], blocksOf(text)]));
}

export function saveFiles(blocks, folder) {
  return blocks
    .filter(({ file }) => file)
    .map(({ file, code }) => {
      const path = join(folder, file);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, code);
      return path;
    });
}

/** Matches this text, in which "…" is any text on one line. */
export function patternOf(text) {
  return new RegExp(`^${text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&').replaceAll('…', '.*')}$`);
}

/** Runs each "$ curl" against this server. It must print what follows it on the page. */
export async function runTranscripts(context, blocks, server, cwd) {
  needs(context, 'curl');
  const steps = blocks
    .filter(({ language }) => language === 'console')
    .flatMap(({ code }) => code.split(/^\$ /m).slice(1));
  expect(steps).not.toEqual([]);
  const outputs = [];
  for (const [command, ...lines] of steps.map((step) => step.split('\n'))) {
    expect(command).toMatch(/^curl (-N )?localhost:8080\//);
    const local = command.replaceAll('localhost:8080', `127.0.0.1:${server.port}`);
    const { code, stdout } = await run('sh', ['-c', local], { cwd, env: { no_proxy: '*' } });
    expect([code, stdout.trim()], command).toEqual([0, expect.stringMatching(patternOf(lines.join('\n').trim()))]);
    outputs.push(stdout);
  }
  return outputs;
}
