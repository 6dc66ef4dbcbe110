import { createRequire } from 'node:module';
import { join } from 'node:path';
import { home, requireOwn } from '../engine/home.js';

/** Loads a CommonJS dependency at its first use, so that start-up pays only for the features in use. */
export function lazily<T>(name: string): () => T {
  let loaded: T | undefined;
  return () => {
    loaded ??= requireOwn<T>(name);
    return loaded;
  };
}

/** The path of a file of an optional peer. The working directory counts too, since Picoveb may be a link. */
export function resolvePeer(name: string, feature: string, file = name): string {
  for (const require of [home().require, createRequire(join(process.cwd(), 'index.js'))]) {
    try {
      return require.resolve(file);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND') throw error;
    }
  }
  throw new Error(`${feature} needs the package ${name}. Install it with: npm install ${name}`);
}

export function requirePeer<T>(name: string, feature: string): T {
  return lazily<T>(resolvePeer(name, feature))();
}
