// Module hooks that run TypeScript, always as ES modules. tsx compiles a project without "type": "module" to CommonJS,
// and Picoveb along with it, which would give the app a second copy of the framework.
import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import type { MessagePort } from 'node:worker_threads';
import type { TransformFailure } from 'esbuild';
import { loadEsbuild } from './esbuild.js';

type Next<Context> = (specifier: string, context: Context) => unknown;

export const TYPESCRIPT = /\.m?ts$/;

let observer: MessagePort | undefined;

/** The port is told the path of each file that is loaded. */
export function initialize(port: MessagePort | undefined): void {
  observer = port;
}

/** TypeScript imports "./a.ts" as "./a.js", or by a bundler's rules as "./a". */
export function resolve(specifier: string, context: { parentURL?: string }, next: Next<object>): unknown {
  const { parentURL = '' } = context;
  if (!/^\.\.?(\/|$)/.test(specifier) || !TYPESCRIPT.test(parentURL)) return next(specifier, context);
  const spellings = /\.m?js$/.test(specifier)
    ? [specifier.replace(/js$/, 'ts')]
    : ['.ts', '.js', '/index.ts', '/index.js'].map((ending) => specifier + ending);
  return next(spellings.find((one) => existsSync(new URL(one, parentURL))) ?? specifier, context);
}

function compile(path: string, loader: 'ts' | 'js'): string {
  const esbuild = loadEsbuild();
  try {
    // No Node runs decorators, and this target has them lowered.
    const options = { loader, format: 'esm', target: 'es2023', sourcemap: 'inline', sourcefile: path } as const;
    return esbuild.transformSync(readFileSync(path, 'utf8'), { ...options, supported: { 'import-attributes': true } })
      .code;
  } catch (failure) {
    const [first] = (failure as TransformFailure).errors ?? [];
    if (!first?.location) throw failure;
    const stack = `SyntaxError: ${first.text}\n    at ${path}:${first.location.line}:${first.location.column + 1}`;
    throw Object.assign(new SyntaxError(first.text), { stack });
  }
}

/** Node tells where a JavaScript module's syntax is wrong only as it crashes. This finds the place again. */
export function locateSyntaxError(error: unknown, paths: string[]): unknown {
  try {
    if (error instanceof SyntaxError) for (const path of paths) if (/\.m?js$/.test(path)) compile(path, 'js');
    return error;
  } catch (located) {
    return located;
  }
}

export function load(url: string, context: object, next: Next<object>): unknown {
  const path = url.startsWith('file:') ? fileURLToPath(url) : '';
  if (path && !path.includes('/node_modules/')) observer?.postMessage(path);
  if (!TYPESCRIPT.test(path)) return next(url, context);
  return { format: 'module', source: compile(path, 'ts'), shortCircuit: true };
}
