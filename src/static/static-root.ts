import { type Stats, statSync } from 'node:fs';
import { basename, dirname, extname } from 'node:path';
import { Timer } from '../engine/timers.js';
import { chooseCoding, headerValue } from '../http/header-values.js';
import type { Incoming } from '../http/incoming.js';
import type { Outgoing } from '../http/outgoing.js';
import { escapeSegment, unescapeSegment } from '../http/path.js';
import { SharedFile } from '../http/shared-file.js';
import { type Found, findUnder } from './confine.js';
import { describeFile, type FileResponse, respondWithFile } from './file-response.js';
import { openFile, typeOf } from './open-file.js';
import { absolutePath } from './single-file.js';

export interface StaticOptions {
  /** The files that answer for a folder: index.html, then index.htm, by default. */
  index?: string | string[] | false;
  /** A single-page application's file, which answers the pages that nothing else does. */
  fallback?: string;
  /** "no-cache" by default, which has browsers ask with the ETag each time. A function gets the path under the root. */
  cacheControl?: string | false | ((path: string) => string | undefined);
  /** Whether .br, .zst and .gz siblings are served. They are by default. */
  precompressed?: boolean;
  /** Media types by extension, such as `{ '.glsl': 'text/plain' }`. */
  types?: Record<string, string>;
}

const DEFAULT_INDEXES = ['index.html', 'index.htm'];
const SIBLINGS = { br: '.br', zstd: '.zst', gzip: '.gz' } as const;
type Coding = keyof typeof SIBLINGS;

/** What is known of the folder is forgotten this often, so a change shows within a second, or at once in development. */
const FRESH_MS = process.env.PICOVEB_DEV === '1' ? 0 : 500;
const CACHE_BYTES = 32 * 1024 * 1024;
/** What an entry costs beside its file's bytes. It also bounds the number of entries. */
const ENTRY_BYTES = 2048;
/** Large files that are kept open. */
const OPEN_LIMIT = 32;

/** A file that a path leads to, with its compressed siblings. */
export interface Asset {
  /** The way to the file from the root. */
  names: string[];
  /** The file's own path under the root, where the request used another. */
  alias: string | undefined;
  isIndex: boolean;
  headers: Record<string, string | undefined>;
  codings: Coding[];
  paths: Partial<Record<Coding | '', string>>;
  /** Once they are read or opened. */
  loaded: Partial<Record<Coding | '', FileResponse>>;
}

// A sibling from before the last edit holds the old text. Archives keep whole seconds, and a build may write it first.
function isCurrent(sibling: Stats, original: Stats): boolean {
  return sibling.isFile() && sibling.mtimeMs + (sibling.mtimeMs % 1000 === 0 ? 1000 : 50) > original.mtimeMs;
}

function indexNames(option: unknown): string[] {
  if (option === false) return [];
  const names = option === true ? DEFAULT_INDEXES : [option ?? DEFAULT_INDEXES].flat();
  if (names.every((name) => typeof name === 'string')) return names;
  throw new TypeError(`app.static: index takes a file's name, a list of them or false, not ${JSON.stringify(option)}`);
}

/** One folder or file of app.static(). Paths here are normal, and relative to the prefix: "" or "/a/b". */
export class StaticRoot {
  readonly path: string;
  private readonly folder: string;
  private readonly onlyFile: string | undefined;
  private readonly indexes: string[];
  private readonly types: Map<string, string>;
  private readonly cache = new Map<string, Asset | null>();
  private readonly open: { asset: Asset; coding: Coding | ''; file: SharedFile }[] = [];
  private cacheBytes = 0;
  private cachedAt = 0;

  constructor(
    dirOrFile: string | URL,
    private readonly options: StaticOptions,
  ) {
    this.path = absolutePath(dirOrFile);
    const stats = statSync(this.path, { throwIfNoEntry: false });
    if (!stats) throw new Error(`app.static: there is no folder or file at ${this.path}`);
    this.onlyFile = stats.isDirectory() ? undefined : basename(this.path);
    this.folder = this.onlyFile ? dirname(this.path) : this.path;
    this.indexes = indexNames(options.index);
    const types = Object.entries(options.types ?? {});
    this.types = new Map(types.map(([extension, type]) => [extension.toLowerCase().replace(/^\.?/, '.'), type]));
    if (options.fallback !== undefined && !this.findFallback()) {
      throw new Error(`app.static: the fallback ${options.fallback} is not a file in ${this.path}`);
    }
  }

  find(relative: string): Asset | undefined {
    if (Math.abs(Date.now() - this.cachedAt) >= FRESH_MS || this.cacheBytes > CACHE_BYTES) this.forget();
    let asset = this.cache.get(relative);
    if (asset === undefined) {
      asset = this.lookUp(relative) ?? null;
      this.cache.set(relative, asset);
      this.cacheBytes += ENTRY_BYTES + relative.length;
    }
    return asset ?? undefined;
  }

  private forget(): void {
    // A request may still hold one of them, and then reads its file anew.
    for (const { asset, coding, file } of this.open.splice(0)) {
      asset.loaded[coding] = undefined;
      file.release();
    }
    this.cache.clear();
    this.cacheBytes = 0;
    this.cachedAt = Date.now();
  }

  findFallback(): Asset | undefined {
    if (this.options.fallback === undefined) return undefined;
    const alias = `/${this.options.fallback
      .replace(/^\.?\//, '')
      .split('/')
      .map(escapeSegment)
      .join('/')}`;
    const asset = this.find(alias);
    return asset && { ...asset, alias, isIndex: false };
  }

  private lookUp(relative: string): Asset | undefined {
    if (this.onlyFile) {
      const file = relative === '' ? this.findOnlyFile() : undefined;
      return file && this.assetOf([this.onlyFile], file, undefined, false);
    }
    const names = relative.split('/').slice(1).map(unescapeSegment);
    const found = findUnder(this.folder, names);
    // A sibling holds the same text as its original, so that one's guards cover it.
    if (found?.stats.isFile()) return this.assetOf(names, found, /^(.+)\.(br|zst|gz)$/.exec(relative)?.[1], false);
    for (const index of found?.stats.isDirectory() ? this.indexes : []) {
      const file = findUnder(this.folder, [...names, index]);
      if (file?.stats.isFile())
        return this.assetOf([...names, index], file, `${relative}/${escapeSegment(index)}`, true);
    }
    return undefined;
  }

  // The application named this file itself, so it may be a dotfile or a link to anywhere.
  private findOnlyFile(): Found | undefined {
    const stats = statSync(this.path, { throwIfNoEntry: false });
    return stats?.isFile() ? { path: this.path, stats } : undefined;
  }

  private assetOf(names: string[], file: Found, alias: string | undefined, isIndex: boolean): Asset {
    const { precompressed = true, cacheControl = 'no-cache' } = this.options;
    const name = names[names.length - 1];
    const paths: Asset['paths'] = { '': file.path };
    const codings: Coding[] = [];
    for (const [coding, suffix] of precompressed ? Object.entries(SIBLINGS) : []) {
      const sibling = findUnder(this.folder, [...names.slice(0, -1), name + suffix]);
      if (!sibling || !isCurrent(sibling.stats, file.stats)) continue;
      paths[coding as Coding] = sibling.path;
      codings.push(coding as Coding);
    }
    const caching = typeof cacheControl === 'function' ? cacheControl(names.join('/')) : cacheControl;
    const headers = {
      'Content-Type': headerValue('Content-Type', this.types.get(extname(name).toLowerCase()) ?? typeOf(name)),
      'Cache-Control': headerValue('Cache-Control', caching || ''),
      Vary: codings.length > 0 ? 'Accept-Encoding' : undefined,
    };
    return { names, alias, isIndex, headers, codings, paths, loaded: {} };
  }

  /** Returns false if the file has gone since it was found. */
  serve(req: Incoming, res: Outgoing, asset: Asset): boolean {
    const file = this.choose(req, asset) ?? this.chooseAnew(req, asset);
    if (file) respondWithFile(req, res, file);
    return file !== undefined;
  }

  private choose(req: Incoming, asset: Asset): FileResponse | undefined {
    const coding = (asset.codings.length > 0 && chooseCoding(req.header('accept-encoding'), asset.codings)) || '';
    return asset.loaded[coding] ?? this.load(asset, coding);
  }

  // A deployment that switches a link and removes the old folder leaves the same names at other paths.
  private chooseAnew(req: Incoming, { names, alias, isIndex }: Asset): FileResponse | undefined {
    this.forget();
    const found = this.onlyFile ? this.findOnlyFile() : findUnder(this.folder, names);
    if (!found?.stats.isFile()) return undefined;
    const asset = this.assetOf(names, found, alias, isIndex);
    return this.choose(req, asset) ?? this.load(asset, '');
  }

  private load(asset: Asset, coding: Coding | ''): FileResponse | undefined {
    const opened = openFile(asset.paths[coding] as string, !this.onlyFile, coding);
    if (!opened) return undefined;
    const file = describeFile(opened, { ...asset.headers, 'Content-Encoding': coding });
    if (file.content instanceof SharedFile) {
      if (this.open.length === OPEN_LIMIT) this.forget();
      // So that no file stays open on a server that has gone quiet.
      if (this.open.push({ asset, coding, file: file.content }) === 1) new Timer(() => this.forget(), FRESH_MS).unref();
    } else {
      this.cacheBytes += file.size;
    }
    asset.loaded[coding] = file;
    return file;
  }
}
