// The socket stays open in this process, so a request made during a restart waits for the new app.
import { existsSync, realpathSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { chooseEngine } from '../../engine/choice.js';
import { openFeed } from '../../engine/feed.js';
import { type Listener, openListener } from '../../engine/listener.js';
import { urlsOf } from '../../server/server.js';
import { STOP_SIGNALS } from '../../server/signals.js';
import { WorkerProcess } from '../../server/worker-process.js';
import { CLEAN_UP_MS } from '../../transport/ledger.js';
import { type Flags, valuesOf } from '../arguments.js';
import { findEntry } from '../entry.js';
import { readEnvFiles, type Variables } from '../env-file.js';
import { describeFailure, type Failure } from '../failure.js';
import { leaveInspectorToApp } from '../inspect.js';
import { announce, LOOPBACK, listenOptions } from '../listen.js';
import { digestOf, type LoadedFile } from '../loader/loaded-files.js';
import { isFile } from '../loader/tsconfig.js';
import { Changes } from './changes.js';
import { DRAIN_MS, type Notice, type Order, RELOAD } from './messages.js';
import { Watcher } from './watcher.js';

const CHILD = fileURLToPath(new URL('child.js', import.meta.url));
const STOP_MS = DRAIN_MS + 2 * CLEAN_UP_MS;
/** These bear on the app, though no import names them. */
const SETTINGS = ['package.json', 'package-lock.json', 'pnpm-lock.yaml', 'yarn.lock', 'tsconfig.json'];
const NO_PAUSE = ['--no-inspect-brk', '--no-inspect-wait'];

const envFilesOf = (flags: Flags): string[] => valuesOf(flags['env-file'] ?? '.env');

function variablesOf(flags: Flags): Variables {
  // The default may be missing, or be a folder, as Python makes one.
  return readEnvFiles(envFilesOf(flags).filter((path) => flags['env-file'] !== undefined || isFile(path)));
}

class Runner {
  readonly watcher: Watcher;
  private readonly changes: Changes;
  private worker: WorkerProcess | undefined;
  private queue = Promise.resolve();

  /** `variables` are for the first start. Each later one reads the files again. */
  constructor(
    private readonly order: Order,
    private readonly listener: Listener,
    private readonly root: string,
    watched: string[],
    private variables: Variables | undefined,
  ) {
    this.changes = new Changes(watched);
    this.watcher = new Watcher(
      [root, ...watched],
      (path) => this.changes.matters(path),
      (paths) => this.changed(paths),
    );
  }

  private changed(paths: string[]): void {
    const verdict = this.changes.judge(paths);
    if (verdict === undefined) return;
    if (verdict === 'reload') return void this.worker?.child.send(RELOAD);
    if ('own' in verdict) return console.log(`${relative('.', verdict.own)} changes with each start. Not restarting`);
    console.log(`${relative('.', verdict.restart)} changed. Restarting`);
    void this.start();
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
      return worker?.stop(STOP_MS, false);
    });
    return this.queue;
  }

  private note(file: LoadedFile): void {
    if (!this.changes.add(file)) return;
    this.watcher.add(file.path);
    // It may have been saved before this process knew that it matters.
    if (digestOf(file.path) !== file.digest) this.watcher.suspect(file.path);
  }

  /** Throws if a file of variables cannot be read. */
  private prepare(): Variables {
    const { flags } = this.order;
    this.changes.appStarts();
    for (const given of [...SETTINGS.map((name) => join(this.root, name)), ...envFilesOf(flags)]) {
      const path = isFile(given) ? realpathSync(given) : resolve(given);
      this.note({ path, digest: digestOf(path) });
    }
    const { variables } = this;
    this.variables = undefined;
    return variables ?? variablesOf(flags);
  }

  private fail(failure: Failure): Failure {
    this.changes.appFailed();
    console.error(`picoveb: ${describeFailure(failure)}`);
    return failure;
  }

  private launch(failure: Failure | undefined): WorkerProcess {
    let variables: Variables = {};
    try {
      if (!failure) variables = this.prepare();
    } catch (error) {
      return this.launch(this.fail({ message: (error as Error).message }));
    }
    const args = [...(failure ? NO_PAUSE : []), CHILD, JSON.stringify({ ...this.order, failure })];
    const worker = new WorkerProcess('The app', args, this.listener, { ...variables, PICOVEB_DEV: '1' });
    this.worker = worker;
    let crash: Failure | undefined;
    worker.child.on('message', (notice: Notice | null) => {
      if (notice?.picoveb === 'crashed') crash = notice.failure;
      if (notice?.picoveb === 'loaded') this.note(notice);
    });
    const refusal = worker.ready.then(
      () => void this.changes.serves(),
      (error: Error) => error.message,
    );
    void Promise.all([worker.ended, refusal]).then(([how, message]) => {
      if (this.worker !== worker) return;
      // Not even the page of a failure can be served, as with a bad certificate.
      if (failure) process.exit(1);
      void this.start(this.fail(crash ?? { message: message ?? `The app ended ${how}` }));
    });
    return worker;
  }
}

export async function run(given: string | undefined, flags: Flags): Promise<void> {
  const variables = variablesOf(flags);
  const options = listenOptions(flags, LOOPBACK, { ...variables, ...process.env });
  const entry = findEntry(given);
  const watched = valuesOf(flags.watch).map((path) => {
    if (!existsSync(path)) throw new Error(`There is no file or folder ${path} to watch`);
    return realpathSync(path);
  });
  await leaveInspectorToApp(flags);
  const listener = await (chooseEngine(options) === 'node' ? openFeed(options) : openListener(options));
  const inside = !relative('.', entry).startsWith('..');
  const runner = new Runner(
    { entry, flags },
    listener,
    realpathSync(inside ? '.' : dirname(entry)),
    watched,
    variables,
  );
  for (const signal of new Set([...STOP_SIGNALS, 'SIGHUP']))
    process.on(signal, () => runner.stop().then(() => process.exit(0)));
  await Promise.all([runner.start(), runner.watcher.ready]);
  announce(urlsOf(listener, options.tls !== undefined));
}
