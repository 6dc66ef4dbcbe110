// What module-hooks.ts does for `import`, for require(). Before Node 22.15 only these old members can do it.
import Module from 'node:module';
import { dirname, resolve } from 'node:path';
import { types } from 'node:util';
import { compile } from './compile.js';
import { esbuild } from './esbuild.js';
import { isInstalled, isObserved, noteLoad } from './loaded-files.js';
import { aliasOf, explainMiss, followsTypeScript, RELATIVE, sourceOf, sourceOfTarget } from './sources.js';

type Loading = NodeJS.Module & { _compile(code: string, path: string, format: string): void };

const internals = Module as unknown as {
  _extensions: Record<string, (module: Loading, path: string) => void>;
  _resolveFilename(request: string, parent: NodeJS.Module | undefined, ...rest: unknown[]): string;
};

/** No hook sees what a required ES module imports, so esbuild looks. */
function noteImportsOf(path: string): void {
  try {
    const options = {
      bundle: true,
      packages: 'external',
      platform: 'node',
      format: 'esm',
      logLevel: 'silent',
    } as const;
    const { metafile } = esbuild().buildSync({
      ...options,
      entryPoints: [path],
      absWorkingDir: dirname(path),
      metafile: true,
      write: false,
    });
    for (const input of Object.keys(metafile.inputs)) noteLoad(resolve(dirname(path), input));
  } catch {
    // Node has loaded it, which is what counts.
  }
}

function hookResolving(): void {
  const next = internals._resolveFilename;
  internals._resolveFilename = function (request, parent, ...rest) {
    const go = (path: string): string => next.call(this, path, parent, ...rest);
    const importer = parent?.filename;
    if (!importer || !followsTypeScript(importer)) return go(request);
    if (RELATIVE.test(request)) {
      return go(sourceOf(resolve(dirname(importer), request) + (/(^|\/)\.{0,2}$/.test(request) ? '/' : '')) ?? request);
    }
    const alias = aliasOf(request, importer);
    if (alias) return go(alias);
    const isImport = request.startsWith('#');
    try {
      const path = go(request);
      return isImport ? go(sourceOfTarget(path, importer) ?? path) : path;
    } catch (error) {
      const [, path] = /^Cannot find module '([^#].*)'/.exec((error as Error).message) ?? [];
      const source = isImport && path && sourceOfTarget(path, importer);
      if (!source) throw explainMiss(error, request, importer);
      return go(source);
    }
  };
}

export function hookRequire(): void {
  hookResolving();
  const { _extensions: extensions } = internals;
  for (const ending of ['.js', '.json']) {
    const next = extensions[ending];
    extensions[ending] = (module, path) => {
      if (!isObserved() || isInstalled(path)) return next(module, path);
      noteLoad(path);
      next(module, path);
      if (types.isModuleNamespaceObject(module.exports)) noteImportsOf(path);
    };
  }
  const load = (module: Loading, path: string): void => {
    noteLoad(path);
    module._compile(compile(path, 'cjs'), path, 'commonjs');
  };
  // Not enumerable, or Node would try these endings for every package's require().
  for (const ending of ['.cts', '.mts', '.ts', '.tsx', '.jsx']) {
    Object.defineProperty(extensions, ending, { value: load, writable: true, configurable: true, enumerable: false });
  }
}
