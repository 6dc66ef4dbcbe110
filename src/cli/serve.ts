import { existsSync } from 'node:fs';
import { App } from '../app/app.js';
import type { Flags } from './arguments.js';
import { LOOPBACK, listenOptions, listenUntilStopped } from './listen.js';

export function run(folder: string, flags: Flags): Promise<void> {
  const options = listenOptions(flags, LOOPBACK);
  if (!existsSync(folder)) throw new Error(`There is no folder ${folder}`);
  return listenUntilStopped(new App().static('/', folder), options);
}
