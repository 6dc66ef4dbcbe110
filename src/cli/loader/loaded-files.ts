// Tells "picoveb dev" what the app was made from. Each thread that loads modules has its own copy of this state.
import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

export interface LoadedFile {
  path: string;
  digest: string;
}

/** "" where there is no file. */
export function digestOf(path: string): string {
  try {
    return statSync(path).isFile() ? createHash('sha256').update(readFileSync(path)).digest('base64') : '';
  } catch {
    return '';
  }
}

/** Picoveb's own build, which is outside node_modules where it is a link. */
const OWN = fileURLToPath(new URL('..', import.meta.url));

export const isInstalled = (path: string): boolean => /[\\/]node_modules[\\/]/.test(path) || path.startsWith(OWN);

let observer: ((file: LoadedFile) => void) | undefined;

export function observeLoads(given: (file: LoadedFile) => void): void {
  observer = given;
}

export const isObserved = (): boolean => observer !== undefined;

/** Called before the file is read, so that a save between the two causes a restart rather than being missed. */
export function noteLoad(path: string): void {
  if (!isInstalled(path)) observer?.({ path, digest: digestOf(path) });
}
