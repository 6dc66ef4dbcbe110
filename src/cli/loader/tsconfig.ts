// The options of a tsconfig.json that bear on running code. The libraries for this throw at a base that is not installed,
// which is usual in production, and read only UTF-8.
import { statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, isAbsolute, join, relative, resolve } from 'node:path';
import type { ParseError } from 'jsonc-parser';
import { lazily } from '../../http/lazy.js';
import { readSettings, warn } from '../input.js';
import { isInstalled, noteLoad } from './loaded-files.js';

/** Folders are absolute. */
export interface CompilerOptions {
  baseUrl?: string;
  rootDir?: string;
  outDir?: string;
  paths?: Record<string, string[]>;
  /** That of the file which has `paths`. */
  pathsFolder?: string;
  allowJs?: boolean;
  target?: string;
  useDefineForClassFields?: boolean;
  jsx?: string;
  jsxFactory?: string;
  jsxFragmentFactory?: string;
  jsxImportSource?: string;
}

const FOLDERS = ['baseUrl', 'rootDir', 'outDir'];
const TEXTS = [...FOLDERS, 'target', 'jsx', 'jsxFactory', 'jsxFragmentFactory', 'jsxImportSource'];
const SWITCHES = ['allowJs', 'useDefineForClassFields'];

const jsonc = lazily<typeof import('jsonc-parser')>('jsonc-parser');
const byFolder = new Map<string, CompilerOptions>();

export function isFile(path: string): boolean {
  try {
    return statSync(path, { throwIfNoEntry: false })?.isFile() === true;
  } catch {
    return false;
  }
}

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
const isTexts = (value: unknown): value is string[] =>
  Array.isArray(value) && value.every((one) => typeof one === 'string');

/** A fault is only a warning, since the code may need none of these options. */
function complain(path: string, message: string, line = ''): void {
  warn(`${relative('.', path)}${line}: ${message}`);
}

function parse(path: string): Record<string, unknown> {
  noteLoad(path);
  try {
    // tsc takes any space, as a paste from a web page brings it.
    const text = readSettings(path).replace(/"(?:[^"\\\n]|\\.)*"|[^\S\n]/g, (found) =>
      found[0] === '"' ? found : ' ',
    );
    const errors: ParseError[] = [];
    const config = jsonc().parse(text, errors, { allowTrailingComma: true, allowEmptyContent: true }) ?? {};
    if (errors.length > 0) {
      const line = text.slice(0, errors[0].offset).split('\n').length;
      const reason = jsonc().printParseErrorCode(errors[0].error);
      complain(path, `This is not JSON (${reason}), so options may be missed`, `:${line}`);
    } else if (!isObject(config)) complain(path, 'It must hold an object');
    return isObject(config) ? config : {};
  } catch (error) {
    warn((error as Error).message);
    return {};
  }
}

function findBase(name: string, from: string): string | undefined {
  if (/^\.\.?\//.test(name) || isAbsolute(name)) {
    const path = resolve(dirname(from), name);
    return [path, `${path}.json`].find(isFile);
  }
  for (const spelling of [name, `${name}.json`, `${name}/tsconfig.json`]) {
    try {
      const path = createRequire(from).resolve(spelling);
      if (path.endsWith('.json')) return path;
    } catch {
      // The next spelling may be it.
    }
  }
  return undefined;
}

/** `chain` is the project's own file, and then each base down to this one. */
function read(chain: string[]): CompilerOptions {
  const path = chain.at(-1) as string;
  const { extends: extended, compilerOptions } = parse(path);
  const options: Record<string, unknown> = {};
  for (const name of [extended ?? []].flat()) {
    const base = findBase(`${name}`.replaceAll('\\', '/'), path);
    if (base && !chain.includes(base)) Object.assign(options, read([...chain, base]));
    else complain(path, `It extends "${name}", which ${base ? 'extends it in turn' : 'is not there'}, and is left out`);
  }
  const expand = (text: string): string =>
    text.replaceAll('\\', '/').replace(/^\$\{configDir\}/, () => dirname(chain[0]));
  for (const [name, value] of Object.entries(isObject(compilerOptions) ? compilerOptions : {})) {
    const type = TEXTS.includes(name) ? 'string' : SWITCHES.includes(name) ? 'boolean' : undefined;
    if (!type && name !== 'paths') continue;
    // null takes back what a base has said.
    if (value === null) options[name] = undefined;
    else if (typeof value === type) {
      options[name] = FOLDERS.includes(name) ? resolve(dirname(path), expand(value as string)) : value;
    } else if (!type && isObject(value) && Object.values(value).every(isTexts)) {
      const entries = Object.entries(value as Record<string, string[]>);
      options.paths = Object.fromEntries(entries.map(([pattern, targets]) => [pattern, targets.map(expand)]));
      options.pathsFolder = dirname(path);
    } else complain(path, `"${name}" must be ${type ? `a ${type}` : 'like { "@/*": ["./src/*"] }'}, and is left out`);
  }
  return options;
}

function optionsIn(folder: string): CompilerOptions {
  let options = byFolder.get(folder);
  if (!options) {
    const path = join(folder, 'tsconfig.json');
    options = isFile(path) ? read([path]) : dirname(folder) === folder ? {} : optionsIn(dirname(folder));
    byFolder.set(folder, options);
  }
  return options;
}

/** Those of the nearest tsconfig.json, so each package of a workspace has its own. */
export function optionsFor(file: string): CompilerOptions {
  return isInstalled(file) ? {} : optionsIn(dirname(file));
}
