// The process in which "picoveb dev" runs the app.
import { MessageChannel, receiveMessageOnPort } from 'node:worker_threads';
import { App } from '../../app/app.js';
import { runtimeOf } from '../../server/runtime.js';
import { listenInWorkers } from '../../server/workers.js';
import { importApp, useTypeScript } from '../entry.js';
import { failureOf } from '../failure.js';
import { listenOptions } from '../listen.js';
import { type LoadedFile, observeLoads } from '../loader/loaded-files.js';
import { addErrorPage, showFailure } from './error-page.js';
import { addLiveReload } from './live-reload.js';
import { DRAIN_MS, type Notice, type Order, RELOAD } from './messages.js';

const { entry, flags, failure }: Order = JSON.parse(process.argv.splice(2)[0]);

function crash(error: unknown): void {
  const notice: Notice = { picoveb: 'crashed', failure: failureOf(error) };
  process.send?.(notice, undefined, {}, () => process.exit(1));
}

function watchedApp(): Promise<App> {
  const { port1, port2 } = new MessageChannel();
  const loaded: string[] = [];
  const note = (file: LoadedFile): void => {
    loaded.push(file.path);
    process.send?.({ picoveb: 'loaded', ...file } satisfies Notice, undefined, {}, () => {});
  };
  port1.on('message', note).unref();
  observeLoads(note);
  useTypeScript(port2);
  return importApp(entry, () => {
    for (let one = receiveMessageOnPort(port1); one; one = receiveMessageOnPort(port1)) note(one.message);
    return loaded;
  });
}

// Node would wait for a debugger to leave, and with it the restart.
if (process.features.inspector) process.on('exit', (await import('node:inspector')).close);
// An app with a handler of its own goes on, as it would in production.
process.on('uncaughtException', (error) => process.listenerCount('uncaughtException') === 1 && crash(error));
try {
  const app = failure ? new App().use((ctx) => showFailure(ctx, failure)) : await watchedApp();
  const { timeouts } = runtimeOf(app);
  timeouts.shutdown = Math.min(timeouts.shutdown, DRAIN_MS);
  addErrorPage(app);
  const reload = addLiveReload(app);
  process.on('message', (message) => message === RELOAD && reload());
  const { tls, http2 } = listenOptions({ ...flags, port: '0' });
  await listenInWorkers(app, { tls, http2 });
} catch (error) {
  crash(error);
}
