import { availableParallelism } from 'node:os';
import type { Context } from '../context/context.js';
import { chooseEngine } from '../engine/choice.js';
import { adoptListener, type DealtListener, type HandedListener } from '../engine/listener.js';
import { checkAmount, checkNames } from '../engine/settings.js';
import { LONGEST_TIMER } from '../engine/timers.js';
import { TICKET_SECRET } from '../engine/tls.js';
import { logError } from '../http/logger.js';
import { onOvertime } from '../http/overtime.js';
import type { Mountable } from '../routing/types.js';
import { type Dealt, joinDealer } from './dealer.js';
import { tellPrimary } from './primary.js';
import { type Runtime, runtimeOf } from './runtime.js';
import { LISTEN_OPTIONS, type ListenOptions, Server, urlsOf } from './server.js';
import { STOP_SIGNALS } from './signals.js';
import { offerTally } from './tally.js';
import type { WorkerReport } from './worker-process.js';

export interface WorkerOptions extends ListenOptions {
  /** How many processes serve: one for each core by default. */
  workers?: number;
}

export interface Workers {
  readonly port: number;
  readonly url: string;
  readonly urls: readonly string[];
  /** True in the process that you started, which only supervises. */
  readonly isPrimary: boolean;
  /** In the primary: replaces the workers one by one, as SIGHUP does. If a new one fails, the old ones stay. */
  restart(): Promise<void>;
  /** In the primary it drains all workers. In a worker it ends that one, which is then replaced. */
  close(): Promise<void>;
}

/** What a worker gets for its onClose callbacks, after its server's own deadline. */
const CLOSING_MS = 10_000;

let called = false;

async function work(
  runtime: Runtime,
  options: ListenOptions,
  handed: HandedListener | DealtListener,
): Promise<Workers> {
  const report = tellPrimary<WorkerReport>;
  const start = async (): Promise<Server> => {
    const dealt = 'dealt' in handed;
    const { listener, secret } = dealt ? await joinDealer(handed) : adoptListener(handed);
    const tls = options.tls && { ...options.tls, [TICKET_SECRET]: secret };
    // The primary has chosen, and has warned if it had to. The portable engine cannot serve on a bare descriptor.
    return Server.start(runtime, { ...options, tls, engine: dealt ? 'node' : 'native' }, async () => listener, false);
  };
  const server = await start().catch(async (error: Error) => {
    await report({ picoveb: 'failed', message: error.message });
    process.exit(1);
  });
  onOvertime((ms) => void report({ picoveb: 'overtime', ms }));
  const leaveTally = offerTally(runtime);
  const close = (): Promise<never> =>
    server
      .close()
      .then(leaveTally)
      .then(() => process.exit(0));
  for (const event of [...STOP_SIGNALS, 'disconnect']) process.on(event, close);
  if ('dealt' in handed) process.on('message', (message: Dealt | null) => message?.picoveb === 'stop' && close());
  // One sent to the whole process group is for the primary.
  process.on('SIGHUP', () => {});
  await report({ picoveb: 'ready' });
  if (!process.connected) await close();
  const restart = (): Promise<void> => Promise.reject(new Error('Only the primary can restart the workers'));
  return { port: server.port, url: server.url, urls: server.urls, isPrimary: false, restart, close };
}

async function supervise(runtime: Runtime, options: ListenOptions, count: number): Promise<Workers> {
  const { openListeners, Supervisor } = await import('./supervisor.js');
  const listeners = await openListeners(options, chooseEngine(options), count);
  const stopMs = Math.min(runtime.timeouts.shutdown + CLOSING_MS, LONGEST_TIMER);
  const supervisor = new Supervisor(listeners, runtime.logger, stopMs);
  // This process has made the app too, with whatever pools it opened.
  const release = runtime.opened();
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => {
    closing ??= supervisor.close().then(async () => {
      await release();
      for (const [signal, handler] of handlers) process.off(signal, handler);
    });
    return closing;
  };
  const roll = (): Promise<void> =>
    supervisor.restart().then(
      () => runtime.logger.info({}, 'The workers have been replaced'),
      (error) => logError(runtime.logger, {}, `${error.message}. The running workers stay`),
    );
  const handlers = new Map<string, () => unknown>([['SIGHUP', roll]]);
  for (const signal of STOP_SIGNALS) handlers.set(signal, () => close().then(() => process.exit(0)));
  for (const [signal, handler] of handlers) process.on(signal, handler);
  await supervisor.start().catch(async (error) => {
    await close();
    throw error;
  });
  const urls = urlsOf(listeners[0], options.tls !== undefined);
  return { port: listeners[0].port, url: urls[0], urls, isPrimary: true, restart: () => supervisor.restart(), close };
}

/**
 * Serves the app from several processes on one port, each of which runs this program from its start. One that dies is
 * replaced. SIGTERM and SIGINT drain them all and exit, and SIGHUP replaces them one by one.
 */
export async function listenInWorkers<C extends Context>(
  app: Mountable<C>,
  options: WorkerOptions = {},
): Promise<Workers> {
  checkNames('listenInWorkers()', options, [...LISTEN_OPTIONS, 'workers']);
  const count = checkAmount('workers', options.workers ?? availableParallelism(), 1, 1024);
  if (called) throw new Error('A program can call listenInWorkers() only once');
  called = true;
  const runtime = runtimeOf(app);
  runtime.compiled();
  const given = process.env.PICOVEB_LISTENER;
  // A program that this worker starts is not a worker.
  delete process.env.PICOVEB_LISTENER;
  return given && process.send ? work(runtime, options, JSON.parse(given)) : supervise(runtime, options, count);
}
