// Which changes to files restart the app, and which only reload its pages.
import { statSync } from 'node:fs';
import { sep } from 'node:path';
import { digestOf, type LoadedFile } from '../loader/loaded-files.js';

// Listed, because an app that writes a log or a database must not make its own pages reload.
const ASSET = /\.(html?|dt|jinja|j2|spice|hat|md|css|m?js|svg|png|jpe?g|gif|webp|avif|ico|woff2?)$/i;
const CODE = /\.([cm]?[jt]s|[jt]sx|json)$/i;
/** After so many restarts in a row for JSON that changed as the app started, the app is taken to be its writer. */
const SELF_MADE = 2;

export type Verdict = { restart: string } | { own: string } | 'reload' | undefined;

export const isBelow = (path: string, folder: string): boolean => path === folder || path.startsWith(folder + sep);

const changedAt = (path: string): number => statSync(path, { throwIfNoEntry: false })?.ctimeMs ?? 0;

export class Changes {
  /** The digests of the files that the running app was made from. */
  private readonly loaded = new Map<string, string>();
  /** The digests of other files, as of their last change. */
  private readonly seen = new Map<string, string>();
  private startedAt = Number.POSITIVE_INFINITY;
  private failure: { at: number; shown: boolean } | undefined;
  private selfMade = 0;

  /** `watched` are files and folders that count as loaded. */
  constructor(private readonly watched: string[]) {}

  appStarts(): void {
    this.loaded.clear();
    this.startedAt = Number.POSITIVE_INFINITY;
    this.failure = undefined;
  }

  appFailed(): void {
    this.failure = { at: Date.now(), shown: false };
  }

  /** The app does, or the page of its failure. */
  serves(): void {
    if (this.failure) this.failure.shown = true;
    else this.startedAt = Date.now();
  }

  /** Says whether the file is new to this run. */
  add({ path, digest }: LoadedFile): boolean {
    if (this.loaded.has(path)) return false;
    this.loaded.set(path, digest);
    return true;
  }

  judge(paths: string[]): Verdict {
    const changed = paths.filter((path) => this.matters(path) && this.differs(path));
    const causes = changed.filter((path) => this.isSource(path) || this.mayMend(path));
    if (causes.length === 0) return changed.some((path) => ASSET.test(path)) ? 'reload' : undefined;
    const early = causes.every((path) => path.endsWith('.json') && changedAt(path) <= this.startedAt);
    this.selfMade = early ? this.selfMade + 1 : 0;
    if (this.selfMade <= SELF_MADE) return { restart: causes[0] };
    for (const path of causes) this.loaded.set(path, digestOf(path));
    return { own: causes[0] };
  }

  private isSource(path: string): boolean {
    return this.loaded.has(path) || this.watched.some((one) => isBelow(path, one));
  }

  /** Any file may be the one that was missing, but for those that the app wrote before it failed. */
  private mayMend(path: string): boolean {
    return this.failure !== undefined && (this.failure.shown || changedAt(path) > this.failure.at);
  }

  matters(path: string): boolean {
    return this.isSource(path) || ASSET.test(path) || (this.failure !== undefined && CODE.test(path));
  }

  private differs(path: string): boolean {
    const digest = digestOf(path);
    if (this.loaded.has(path)) return digest !== this.loaded.get(path);
    const before = this.seen.get(path);
    if (digest === '') this.seen.delete(path);
    else this.seen.set(path, digest);
    return digest !== before;
  }
}
