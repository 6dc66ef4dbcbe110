import { type FSWatcher, watch as watchFolder } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { watch } from 'chokidar';
import { isBelow } from './changes.js';

/** Longer than the 50 ms in which chokidar drops a file's further changes. */
const SETTLE_MS = 70;
/** What is in a dot folder, and installed packages. */
const HIDDEN = /(^|[\\/])(node_modules([\\/]|$)|\.[^./\\][^/\\]*[\\/])/;

/** Watches a folder, and files elsewhere on request. It reports the paths of a burst of changes together. */
export class Watcher {
  readonly ready: Promise<void>;
  private readonly folders = new Map<string, FSWatcher>();
  private readonly added = new Set<string>();
  private readonly pending = new Set<string>();
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly roots: string[],
    matters: (path: string) => boolean,
    private readonly onChange: (paths: string[]) => void,
  ) {
    const ignored = (path: string): boolean => !this.covers(path);
    const watcher = watch(roots, { ignored, ignoreInitial: true, followSymlinks: false, ignorePermissionErrors: true });
    // Only what matters, or a log that never rests would put off every restart.
    watcher.on('all', (event, path) => !event.endsWith('Dir') && matters(path) && this.suspect(path));
    watcher.once('error', (error) =>
      console.error(`picoveb: Some changes will be missed. ${(error as Error).message}`),
    );
    watcher.on('error', () => {});
    this.ready = new Promise((resolve) => watcher.once('ready', resolve));
  }

  add(path: string): void {
    if (this.covers(path)) return;
    // The folder, since an editor may replace the file. Anew each time, since a build may have replaced the folder.
    const folder = dirname(path);
    const old = this.folders.get(folder);
    this.added.add(path);
    try {
      const notice = (name: string): unknown => this.added.has(name) && this.suspect(name);
      this.folders.set(
        folder,
        watchFolder(folder, (_, name) => notice(join(folder, name ?? ''))).on('error', () => {}),
      );
      old?.close();
    } catch {
      // The folder is gone.
    }
  }

  /** Reports the file as if it had changed. */
  suspect(path: string): void {
    this.pending.add(path);
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      const paths = [...this.pending];
      this.pending.clear();
      this.onChange(paths);
    }, SETTLE_MS);
  }

  private covers(path: string): boolean {
    return this.roots.some((root) => isBelow(path, root) && !HIDDEN.test(relative(root, path)));
  }
}
