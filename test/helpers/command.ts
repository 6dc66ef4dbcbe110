import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, run, start } from './processes.js';
import { tempFolder } from './server.js';

export const BIN = join(ROOT, 'bin/picoveb.js');

/** A folder with these files, in which "picoveb" is this checkout. */
export function project(files) {
  const folder = tempFolder(files);
  mkdirSync(join(folder, 'node_modules'), { recursive: true });
  symlinkSync(ROOT, join(folder, 'node_modules/picoveb'));
  return folder;
}

export const picoveb = (args, options) => run(process.execPath, [BIN, ...args], options);

export async function listening(child) {
  const [, url, port] = await child.says(/Listening on (\S+:(\d+))/);
  return Object.assign(child, { url, port: Number(port) });
}

/** Starts a command that serves, on a free port. */
export function startCommand(args, options = {}) {
  return listening(start(process.execPath, [BIN, ...args], { ...options, env: { PORT: '0', ...options.env } }));
}
