import { readFileSync, realpathSync, statSync } from 'node:fs';
import { join, posix, sep } from 'node:path';
import { decodeFile } from './decode.js';
import type { CompileContext } from './dialect.js';
import { fail, type Position, Source } from './source.js';

/** Includes are spliced, so a few files that include each other many times could make a page without end. */
const INCLUDE_LIMIT = 10_000;

function stampOf(path: string): string {
  try {
    const stats = statSync(path);
    return stats.isFile() ? `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}` : '';
  } catch {
    return '';
  }
}

function underRoot(paths: readonly string[]): string[] {
  const files = paths.map((path) => posix.normalize(path.replaceAll('\\', '/').replace(/^\/+/, '')));
  return files.filter((file) => !/^\.\.(\/|$)/.test(file));
}

/** Reads the files of one compilation, and can tell later whether any of them has changed. */
export class Loader implements CompileContext {
  /** Files that were looked for and missing are here too, since a new one may take another's place. */
  private readonly stamps = new Map<string, string>();
  private readonly sources = new Map<string, Source>();
  private readonly open: string[] = [];
  private includes = 0;

  constructor(
    private readonly root: string,
    readonly variant: string | undefined,
  ) {}

  get changed(): boolean {
    return [...this.stamps].some(([path, stamp]) => stampOf(path) !== stamp);
  }

  locate(paths: readonly string[]): string | undefined {
    return underRoot(paths).find((candidate) => {
      const path = join(this.root, candidate);
      const stamp = this.stamps.get(path) ?? stampOf(path);
      // A name may come from a request, so only so many missing ones are kept.
      if (stamp !== '' || this.stamps.size < INCLUDE_LIMIT) this.stamps.set(path, stamp);
      return stamp !== '';
    });
  }

  /** The path under the root of the first that exists. */
  find(paths: readonly string[], at: Position): string {
    const file = this.locate(paths);
    const escapes = file
      ? !realpathSync(join(this.root, file)).startsWith(join(realpathSync(this.root), sep))
      : underRoot(paths).length === 0;
    if (escapes) fail(at, `"${paths[0]}" is outside the views' root`);
    return file ?? fail(at, `There is no template "${paths[0]}" in ${this.root}`);
  }

  include<T>(paths: readonly string[], at: Position, use: (source: Source) => T): T {
    const file = this.find(paths, at);
    if (this.open.includes(file))
      fail(at, `The templates include each other in a cycle: ${[...this.open, file].join(' → ')}`);
    if (++this.includes > INCLUDE_LIMIT) fail(at, `The template has more than ${INCLUDE_LIMIT} includes`);
    const source = this.sources.get(file) ?? decodeFile(file, readFileSync(join(this.root, file)));
    this.sources.set(file, source);
    this.open.push(file);
    try {
      return use(source);
    } finally {
      this.open.pop();
    }
  }
}

/** A name as a place, for an error about a template that cannot be opened. */
export function nameAsPosition(name: string): Position {
  return new Source(name, name).at(0);
}
