// Which file tsc means by an import, where Node would mean another or none.
import { isBuiltin } from 'node:module';
import { dirname, isAbsolute, join, relative, resolve } from 'node:path';
import { isInstalled } from './loaded-files.js';
import { type CompilerOptions, isFile, optionsFor } from './tsconfig.js';

/** The files that are compiled as they load. */
export const COMPILED = /\.([cm]?ts|[jt]sx)$/;
export const RELATIVE = /^\.\.?(\/|$)/;

const SOURCES: Record<string, string[]> = {
  '.js': ['.ts', '.tsx', '.js', '.jsx'],
  '.jsx': ['.tsx', '.jsx'],
  '.mjs': ['.mts', '.mjs'],
  '.cjs': ['.cts', '.cjs'],
};

/** TypeScript imports "./a.ts" as "./a.js", or by a bundler's rules as "./a". */
export function sourceOf(path: string): string | undefined {
  const [, stem, written] = /^(.*)(\.(?:[cm]?js|jsx))$/s.exec(path) ?? [];
  if (written) return SOURCES[written].map((ending) => stem + ending).find(isFile);
  const bare = [...(/[\\/]$/.test(path) ? [] : [path]), join(path, 'index')].flatMap((one) =>
    SOURCES['.js'].map((ending) => one + ending),
  );
  return [...bare, path].find((one) => !/\.d\.[cm]?ts$/.test(one) && isFile(one));
}

/** An exact pattern comes first, and then the one with the longest text before its star. */
function targetsOf(specifier: string, paths: Record<string, string[]>): string[] {
  if (Object.hasOwn(paths, specifier)) return paths[specifier];
  const [best] = Object.keys(paths)
    .map((pattern) => pattern.split('*'))
    .filter(
      ([head, tail]) => tail !== undefined && specifier.startsWith(head) && specifier.slice(head.length).endsWith(tail),
    )
    .sort(([a], [b]) => b.length - a.length);
  if (!best) return [];
  const star = specifier.slice(best[0].length, specifier.length - best[1].length);
  return paths[best.join('*')].map((target) => target.replace('*', () => star));
}

/** Whether a file's imports are read as tsc reads them. A tsconfig.json that looks for its base comes here too. */
export function followsTypeScript(file: string): boolean {
  return COMPILED.test(file) || (/\.[cm]?js$/.test(file) && optionsFor(file).allowJs === true);
}

/** By `paths` and `baseUrl`. Packages are left to Node, which knows their `exports`. */
export function aliasOf(specifier: string, importer: string): string | undefined {
  // The app must get this very copy of the framework.
  if (isAbsolute(specifier) || isBuiltin(specifier) || /^picoveb(\/|$)/.test(specifier)) return undefined;
  const { paths = {}, pathsFolder = '', baseUrl } = optionsFor(importer);
  return [...targetsOf(specifier, paths), ...(baseUrl ? [specifier] : [])]
    .map((target) => sourceOf(resolve(baseUrl ?? pathsFolder, target)))
    .find((path) => path !== undefined && path !== importer && !isInstalled(path));
}

/** Node takes an alias that leads nowhere for a package. This gives the error to throw in place of its own. */
export function explainMiss(error: unknown, specifier: string, importer: string): unknown {
  const { code } = error as NodeJS.ErrnoException;
  const { paths = {}, pathsFolder = '', baseUrl } = optionsFor(importer);
  // A lone star matches every package too.
  const { '*': _, ...aliases } = paths;
  const targets = targetsOf(specifier, aliases).map((target) => relative('.', resolve(baseUrl ?? pathsFolder, target)));
  if (
    targets.length === 0 ||
    !/MODULE_NOT_FOUND$|^ERR_(INVALID_MODULE_SPECIFIER|PACKAGE_IMPORT_NOT_DEFINED)$/.test(`${code}`)
  )
    return error;
  const lead = `"paths" in tsconfig.json leads to ${targets.join(' or ')}, where there is no source file`;
  return Object.assign(new Error(`Cannot find '${specifier}', imported from ${relative('.', importer)}: ${lead}`), {
    code,
  });
}

function beforeCompiling(path: string, { outDir, rootDir }: CompilerOptions): string | undefined {
  const below = outDir && relative(outDir, path);
  if (!outDir || !below || below.startsWith('..') || isAbsolute(below)) return undefined;
  const roots = rootDir ? [rootDir] : [dirname(outDir), join(dirname(outDir), 'src')];
  return roots.map((root) => sourceOf(join(root, below))).find(Boolean);
}

/** For the file that `imports` or `exports` name, which may be one that tsc would write. */
export function sourceOfTarget(path: string, importer: string): string | undefined {
  return beforeCompiling(path, optionsFor(importer)) ?? sourceOf(path);
}
