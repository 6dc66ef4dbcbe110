import { lazily } from '../http/lazy.js';
import { type Flags, valuesOf } from './arguments.js';
import { readSettings, warn } from './input.js';

export type Variables = Record<string, string>;

// Node's own parser differs from version to version, and in Node 20 a stray line swallows the next variable.
const dotenv = lazily<{ parse(text: string): Variables }>('dotenv');

/** The names that came from files. A worker reads these again, so that a rolling restart brings new values. */
const FROM_FILES = 'PICOVEB_ENV_NAMES';

/** No message shows a value, since it may be a secret. */
function readEnvFile(path: string): Variables {
  const text = readSettings(path);
  const variables = dotenv().parse(text);
  for (const [name, value] of Object.entries(variables)) {
    if (value.includes('\ufffd')) throw new Error(`${path}: The value of ${name} is not UTF-8. Save the file as UTF-8`);
  }
  const inValues = Object.values(variables).flatMap((value) => value.split('\n').slice(1));
  for (const [index, line] of text.split('\n').entries()) {
    if (/^\s*(#|$)/.test(line) || Object.keys(dotenv().parse(line)).length > 0) continue;
    const continued = inValues.some((part) => line.startsWith(part) && /^($|['"`])/.test(line.slice(part.length)));
    if (!continued) warn(`${path}:${index + 1}: This line is not NAME=value, and is left out`);
  }
  return variables;
}

/** What the files add to the environment, which outranks them. A later file outranks an earlier one. */
export function readEnvFiles(paths: string[]): Variables {
  const all = paths.flatMap((path) => Object.entries(readEnvFile(path)));
  return Object.fromEntries(all.filter(([name]) => !Object.hasOwn(process.env, name)));
}

export function useEnvFiles(flags: Flags): void {
  const { env } = process;
  if (env.PICOVEB_LISTENER) for (const name of env[FROM_FILES]?.split(' ') ?? []) delete env[name];
  delete env[FROM_FILES];
  const variables = readEnvFiles(valuesOf(flags['env-file']));
  Object.assign(env, variables);
  if (flags.workers !== undefined) env[FROM_FILES] = Object.keys(variables).join(' ');
}
