import { readFileSync } from 'node:fs';
import { dirname, extname, join } from 'node:path';
import type { Loader, TransformFailure, TransformOptions, TsconfigRaw } from 'esbuild';
import { esbuild } from './esbuild.js';
import { noteLoad } from './loaded-files.js';
import { COMPILED } from './sources.js';
import { isFile, optionsFor } from './tsconfig.js';

const commonJs = new Map<string, boolean>();

/** Whether the nearest package.json lacks "type": "module". */
function isCommonJs(folder: string): boolean {
  let found = commonJs.get(folder);
  if (found === undefined) {
    const path = join(folder, 'package.json');
    if (isFile(path)) {
      noteLoad(path);
      found = !/"type"\s*:\s*"module"/.test(readFileSync(path, 'utf8'));
    } else found = dirname(folder) === folder || isCommonJs(dirname(folder));
    commonJs.set(folder, found);
  }
  return found;
}

const MAKE_REQUIRE =
  "import { createRequire as __picovebMake } from 'node:module'; const __picovebRequire = __picovebMake(import.meta.url);";

/** What code that was written for CommonJS expects to find. `define` leaves a file's own declarations alone. */
function commonJsNames(path: string, text: string): TransformOptions {
  const define = { __filename: JSON.stringify(path), __dirname: JSON.stringify(dirname(path)) };
  if (!/\brequire\b/.test(text)) return { define };
  // For "require.main === module", which is false. A file that sets module.exports gets its own from esbuild.
  const module = !/\bmodule\.exports\b|\bexport\s*=/.test(text) && { module: '{}' };
  return { define: { ...define, ...module, require: '__picovebRequire' }, banner: MAKE_REQUIRE };
}

/** `experimentalDecorators` is not among them: Picoveb's decorators are the standard ones, whatever a base config says. */
function compilerOptionsOf(path: string): TsconfigRaw['compilerOptions'] {
  const { target, useDefineForClassFields, jsx, jsxFactory, jsxFragmentFactory, jsxImportSource } = optionsFor(path);
  const mode = jsx?.toLowerCase() ?? 'preserve';
  // No bundler comes after this, so JSX cannot be preserved.
  const runnable = /^react(-jsx|-jsxdev)?$/.test(mode) ? mode : jsxImportSource ? 'react-jsx' : 'react';
  return { target, useDefineForClassFields, jsx: runnable as 'react', jsxFactory, jsxFragmentFactory, jsxImportSource };
}

type Job = [text: string, options: TransformOptions];

function jobFor(path: string, text: string, options: TransformOptions): Job {
  // No Node runs decorators, and this target has them lowered.
  return [text, { target: 'es2023', sourcefile: path, supported: { 'import-attributes': true }, ...options }];
}

function refuse(failure: unknown, path: string): never {
  const [first] = (failure as TransformFailure).errors ?? [];
  if (!first?.location) throw failure;
  const message = first.text.replace(
    / only work when experimental decorators are enabled/,
    ' are not standard, and "experimentalDecorators" is not read. Compile with tsc, and run its output',
  );
  const stack = `SyntaxError: ${message}\n    at ${path}:${first.location.line}:${first.location.column + 1}`;
  throw Object.assign(new SyntaxError(message), { stack });
}

function transform(path: string, job: Job): string {
  try {
    return esbuild().transformSync(...job).code;
  } catch (failure) {
    return refuse(failure, path);
  }
}

function compilationOf(path: string, format: 'esm' | 'cjs'): Job {
  const text = readFileSync(path, 'utf8');
  const loader = extname(path).replace(/^\.[cm]?/, '') as Loader;
  if (loader === 'json') return jobFor(path, text, { loader, format });
  const expectsCommonJs = isCommonJs(dirname(path)) && format === 'esm' && !path.endsWith('.mts');
  return jobFor(path, text, {
    loader,
    format,
    sourcemap: 'inline',
    tsconfigRaw: { compilerOptions: compilerOptionsOf(path) },
    // The platform has the names of a CommonJS module noted, for facadeOf().
    ...(format === 'cjs' && { platform: 'node' }),
    ...(expectsCommonJs && commonJsNames(path, text)),
  });
}

export function compile(path: string, format: 'esm' | 'cjs'): string {
  return transform(path, compilationOf(path, format));
}

/** To an ES module. It saves the thread that esbuild starts for a caller who cannot wait, and files overlap. */
export async function compileAsync(path: string): Promise<string> {
  const job = compilationOf(path, 'esm');
  try {
    return (await esbuild().transform(...job)).code;
  } catch (failure) {
    return refuse(failure, path);
  }
}

/** An ES module that stands for a .cts file. Node would look for its exports in the text that is not yet compiled. */
export function facadeOf(path: string): string {
  const [, list = ''] = /^0 && \(module\.exports = \{([^}]*)\}/m.exec(compile(path, 'cjs')) ?? [];
  const names = list.match(/(?<=^ {2})[\p{ID_Continue}$]+/gmu) ?? [];
  const named = names.map((name, index) => `const _${index} = all.${name}; export { _${index} as ${name} };`);
  return `${MAKE_REQUIRE} const all = __picovebRequire(${JSON.stringify(path)}); export default all; ${named.join(' ')}`;
}

/** Node tells where a module's syntax is wrong only as it crashes. This finds the place again, among `paths`. */
export function explainSyntaxError(error: unknown, paths: string[]): unknown {
  if (!(error instanceof SyntaxError)) return error;
  const [, name] = /does not provide an export named '(.+)'/.exec(error.message) ?? [];
  if (name && paths.some((path) => COMPILED.test(path))) {
    error.message += `. If it is a type, write "export type { ${name} }". With "isolatedModules", tsc points these out`;
  }
  try {
    for (const path of paths) {
      if (/\.m?js$/.test(path) && isFile(path))
        transform(path, jobFor(path, readFileSync(path, 'utf8'), { loader: 'js', format: 'esm' }));
    }
    return error;
  } catch (located) {
    return located;
  }
}
