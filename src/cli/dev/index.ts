// The socket stays open in this process, so a request made during a restart waits for the new app.
import { dirname, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { watch } from 'chokidar';
import { type Listener, openListener } from '../../engine/listener.js';
import { urlOf } from '../../server/server.js';
import { WorkerProcess } from '../../server/worker-process.js';
import type { Flags } from '../arguments.js';
import { findEntry } from '../entry.js';
import { describeFailure, type Failure } from '../failure.js';
import { announce, LOOPBACK, listenOptions } from '../listen.js';
import { type Notice, type Order, RELOAD } from './messages.js';

const CHILD = fileURLToPath(new URL('child.js', import.meta.url));
const CODE = /\.[cm]?[jt]s$|(^|\/)package(-lock)?\.json$/i;
// Listed, because an app that writes a log or a database must not make its own pages reload.
const ASSET = /\.(html?|dt|jinja|j2|spice|hat|md|css|svg|png|jpe?g|gif|webp|avif|ico|woff2?)$/i;
/** Longer than the 50 ms in which chokidar drops a file's further changes. */
const SETTLE_MS = 70;
const STOP_MS = 1500;

class Runner {
  private worker: WorkerProcess | undefined;
  private failed = false;
  private queue = Promise.resolve();
  private readonly loaded = new Set<string>();
  private timer: NodeJS.Timeout | undefined;
  private cause: string | undefined;

  constructor(
    private readonly order: Order,
    private readonly listener: Listener,
    private readonly onLoad: (path: string) => void,
  ) {}

  changed(path: string): void {
    if (CODE.test(path) || this.loaded.has(path) || (this.failed && (ASSET.test(path) || path.endsWith('.json')))) {
      this.cause = path;
    } else if (!ASSET.test(path)) return;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      if (this.cause === undefined) return void this.worker?.child.send(RELOAD);
      console.log(`${relative('.', this.cause)} changed. Restarting`);
      this.cause = undefined;
      void this.start();
    }, SETTLE_MS);
  }

  /** Settles once something serves: the app, or the page of its failure. */
  async start(failure?: Failure): Promise<void> {
    const started = this.stop().then(() => this.launch(failure));
    this.queue = started.then(() => {});
    const worker = await started;
    await worker.ready.catch(() => worker.ended);
  }

  /** The old app goes first, since it may hold a file or a port that the new one wants. */
  stop(): Promise<void> {
    this.queue = this.queue.then(() => {
      const { worker } = this;
      this.worker = undefined;
      return worker?.stop(STOP_MS);
    });
    return this.queue;
  }

  private launch(failure: Failure | undefined): WorkerProcess {
    const args = [CHILD, JSON.stringify({ ...this.order, failure })];
    const worker = new WorkerProcess('The app', args, this.listener, { PICOVEB_DEV: '1' });
    this.worker = worker;
    this.failed = failure !== undefined;
    let crash: Failure | undefined;
    worker.child.on('message', (notice: Notice | null) => {
      if (notice?.picoveb === 'crashed') crash = notice.failure;
      if (notice?.picoveb !== 'loaded' || this.loaded.has(notice.path)) return;
      this.loaded.add(notice.path);
      this.onLoad(notice.path);
    });
    const refusal = worker.ready.catch((error: Error) => error.message);
    void Promise.all([worker.ended, refusal]).then(([how, message]) => {
      if (this.worker !== worker) return;
      crash ??= { message: message ?? `The app ended ${how}` };
      // Not even the page of a failure can be served, as with a bad certificate.
      if (failure) process.exit(1);
      console.error(`picoveb: ${describeFailure(crash)}`);
      void this.start(crash);
    });
    return worker;
  }
}

export async function run(given: string | undefined, flags: Flags): Promise<void> {
  const options = listenOptions(flags, LOOPBACK);
  const entry = findEntry(given);
  const listener = await openListener(options);
  const inside = !relative('.', entry).startsWith('..');
  const root = inside ? process.cwd() : dirname(entry);
  const ignored = (path: string): boolean => /(^|\/)(node_modules(\/|$)|\.[^./])/.test(relative(root, path));
  const watcher = watch(root, { ignored, ignoreInitial: true, followSymlinks: false, ignorePermissionErrors: true });
  const runner = new Runner({ entry, flags }, listener, (path) => !path.startsWith(`${root}/`) && watcher.add(path));
  watcher.on('all', (_, path) => runner.changed(path));
  watcher.once('error', (error) => console.error(`picoveb: Some changes will be missed. ${(error as Error).message}`));
  watcher.on('error', () => {});
  for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP'])
    process.on(signal, () => runner.stop().then(() => process.exit(0)));
  await Promise.all([runner.start(), new Promise<void>((resolve) => watcher.once('ready', resolve))]);
  announce(urlOf(listener, options.tls !== undefined));
}
