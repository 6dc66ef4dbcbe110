import { statSync } from 'node:fs';
import Module from 'node:module';
import { join, relative, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { MessagePort } from 'node:worker_threads';
import { App } from '../app/app.js';
import { explainSyntaxError } from './loader/compile.js';
import { hookRequire } from './loader/require-hooks.js';
import { COMPILED } from './loader/sources.js';
import * as hooks from './module-hooks.js';

const named = (extensions: string[]): string[] =>
  ['app', 'server', 'index', 'main'].flatMap((name) =>
    ['src', '.'].flatMap((folder) => extensions.map((extension) => join(folder, `${name}.${extension}`))),
  );
// An app.tsx beside a server.ts is the browser's.
const CANDIDATES = [...named(['ts', 'mts', 'js', 'mjs']), ...named(['tsx', 'cts', 'jsx', 'cjs'])];

export function findEntry(given = '.'): string {
  const stats = statSync(given, { throwIfNoEntry: false });
  if (!stats) throw new Error(`There is no file ${given}`);
  if (!stats.isDirectory()) return resolve(given);
  const found = CANDIDATES.map((one) => resolve(given, one)).find((one) => statSync(one, { throwIfNoEntry: false }));
  if (found) return found;
  throw new Error(`There is no src/app.ts or its like in ${resolve(given)}. Name the file that exports the App`);
}

export function useTypeScript(observer?: MessagePort): void {
  process.setSourceMapsEnabled(true);
  hookRequire();
  // register() is deprecated from Node 25, and its successor is missing or unfinished before.
  if (Number.parseInt(process.versions.node, 10) < 25) {
    const options = { data: observer, transferList: observer ? [observer] : [] };
    return Module.register(new URL('../cli/module-hooks.js', import.meta.url), options);
  }
  (Module as unknown as { registerHooks(given: object): void }).registerHooks({
    resolve: hooks.resolve,
    load: hooks.load,
  });
}

/** `loaded` gives the files that may hold a syntax error. */
export async function importApp(entry: string, loaded = (): string[] => [entry]): Promise<App> {
  const { default: exported } = await import(pathToFileURL(entry).href).catch((error) => {
    throw explainSyntaxError(error, loaded());
  });
  // Where "export default" was compiled to CommonJS, Node takes all the exports for the default.
  const app = exported instanceof App ? exported : (exported?.default ?? exported);
  if (app instanceof App) return app;
  const name = relative('.', entry);
  if (typeof app?.onNotFound === 'function' && typeof app.listen === 'function') {
    throw new Error(`${name} imports another copy of Picoveb than this command's. Run "npx picoveb" in its project`);
  }
  const hint = app?.prototype instanceof App ? `new ${app.name}()` : 'app';
  throw new Error(`${name} must export an App as its default, as in "export default ${hint}"`);
}

export function loadApp(given: string | undefined): Promise<App> {
  const entry = findEntry(given);
  if (COMPILED.test(entry)) useTypeScript();
  return importApp(entry);
}
