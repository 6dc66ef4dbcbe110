// Hooks for `import`, which run TypeScript as ES modules, but for .cts. tsx compiles a project without "type": "module"
// to CommonJS, and Picoveb along with it, which would give the app a second copy of the framework.
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { MessagePort } from 'node:worker_threads';
import { compile, compileAsync, facadeOf } from './loader/compile.js';
import { esbuildPath } from './loader/esbuild.js';
import { noteLoad, observeLoads } from './loader/loaded-files.js';
import {
  aliasOf,
  COMPILED,
  explainMiss,
  followsTypeScript,
  RELATIVE,
  sourceOf,
  sourceOfTarget,
} from './loader/sources.js';

interface Context {
  parentURL?: string;
  conditions?: Iterable<string>;
  importAttributes?: { type?: string };
}

interface Found {
  url: string;
}

/** It gives a promise in the thread of register(), and the value under registerHooks(). */
type Next<Result> = (specifier: string, context: Context) => Result | Promise<Result>;

const pathOf = (url = ''): string => (url.startsWith('file:') ? fileURLToPath(url) : '');
/** registerHooks() shows these too, and loader/require-hooks.ts has them on every Node. */
const isRequire = ({ conditions = [] }: Context): boolean => [...conditions].includes('require');

let canWait = false;

/** Only register() calls this. The port is told of each file that is loaded. */
export function initialize(port: MessagePort | undefined): void {
  canWait = true;
  if (port) observeLoads((file) => port.postMessage(file));
}

export function resolve(specifier: string, context: Context, next: Next<Found>): Found | Promise<Found> {
  const importer = pathOf(context.parentURL);
  if (!importer || isRequire(context) || !followsTypeScript(importer)) return next(specifier, context);
  const go = (path: string, rest = ''): Found | Promise<Found> => next(pathToFileURL(path).href + rest, context);
  if (RELATIVE.test(specifier)) {
    const url = new URL(specifier, context.parentURL);
    const source = sourceOf(fileURLToPath(url));
    return source ? go(source, url.search + url.hash) : next(specifier, context);
  }
  const alias = aliasOf(specifier, importer);
  if (alias) return go(alias);

  const found = (result: Found): Found | Promise<Found> => {
    const path = specifier.startsWith('#') && pathOf(result.url);
    const source = path && sourceOfTarget(path, importer);
    return source && source !== path ? go(source) : result;
  };
  const missed = (error: Partial<Found>): Found | Promise<Found> => {
    // An app could always import the esbuild that came with Picoveb.
    if (specifier === 'esbuild') return go(esbuildPath());
    const source = pathOf(error.url) && sourceOfTarget(pathOf(error.url), importer);
    if (!source) throw explainMiss(error, specifier, importer);
    return go(source);
  };
  try {
    const result = next(specifier, context);
    return result instanceof Promise ? result.then(found, missed) : found(result);
  } catch (error) {
    return missed(error as Partial<Found>);
  }
}

const moduleOf = (source: string): object => ({ format: 'module', source, shortCircuit: true });

export function load(url: string, context: Context, next: Next<object>): object {
  const path = pathOf(url);
  if (!path || isRequire(context)) return next(url, context);
  noteLoad(path);
  if (path.endsWith('.cts')) return moduleOf(facadeOf(path));
  // tsc and bundlers let JSON be imported with no attribute.
  const plainJson = path.endsWith('.json') && context.importAttributes?.type === undefined;
  if (!COMPILED.test(path) && !plainJson) return next(url, context);
  return canWait ? compileAsync(path).then(moduleOf) : moduleOf(compile(path, 'esm'));
}
