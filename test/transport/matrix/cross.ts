// Each response, by each way to end, on each transport. A new one of any of the three joins its table.
import { linkSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, test, vi } from 'vitest';
import { App } from '../../../src/index.js';
import { gate, openDescriptors, until } from '../../helpers/server.js';
import { ENDINGS } from './endings.js';
import { Feed } from './feed.js';
import { collect, pendingTimers, timerHook, timerLists, working } from './leftovers.js';
import { LARGE_BODY, RESPONSES } from './responses.js';

vi.setConfig({ maxConcurrency: 48 });

const uncaught = [];
const noteUncaught = (error) => uncaught.push(error);
let folder;
let files = 0;

beforeAll(() => {
  folder = realpathSync(mkdtempSync(join(tmpdir(), 'picoveb-')));
  writeFileSync(join(folder, 'shared'), LARGE_BODY);
  process.on('uncaughtExceptionMonitor', noteUncaught).on('unhandledRejection', noteUncaught);
  timerHook.enable();
});

afterAll(() => {
  timerHook.disable();
  process.off('uncaughtExceptionMonitor', noteUncaught).off('unhandledRejection', noteUncaught);
  rmSync(folder, { recursive: true });
});

/** A name of the cell's own, so that its descriptors can be told from others'. */
function fileFor(ending) {
  const path = join(folder, `${++files}.bin`);
  if (ending.script === 'brokenLater') writeFileSync(path, LARGE_BODY);
  else linkSync(join(folder, 'shared'), path);
  return path;
}

function appFor(cell, ending) {
  const { began, go, outcomes, told, logged } = cell;
  const logger = {
    info() {},
    warn: (_, message) => logged.push(message),
    error: ({ err }) => logged.push(`${err?.cause ?? err}`),
  };
  const app = new App({ logger, timeouts: { shutdown: ending.shutdown ?? 5000 } });
  app.use({
    before(ctx) {
      cell.held = { signal: ctx.signal };
      cell.ctx = new WeakRef(ctx);
      ctx.onFinish((outcome) => told.push(outcome));
      began.open();
    },
    finish: (_, outcome) => outcomes.push(outcome),
  });
  ending.prepare?.(app);
  if (ending.holdsHandler === true) app.use(() => go);
  return app;
}

/** Middleware that is late never reaches its handler, so here the handler itself waits, whichever way it was added. */
function makeLate(app, go) {
  const late =
    (handler) =>
    async (...args) =>
      go.then(() => handler(...args));
  const wrap =
    (method) =>
    (...args) => {
      const at = method === 'mount' ? 1 : -1;
      return app[method](...args.with(at, late(args.at(at))));
    };
  return { all: wrap('all'), use: wrap('use'), mount: wrap('mount') };
}

/** Plays the exchange, up to where nothing of it should be left. */
async function play(transport, ending, cell) {
  const { response, go } = cell;
  const app = appFor(cell, ending);
  await response.add(ending.holdsHandler === 'inside' ? makeLate(app, go) : app, cell);
  const { server, visit } = await transport.start(app, cell);
  cell.server = server;
  const method = ending.method ?? response.method ?? 'GET';
  const client = await visit({ method, headers: response.headers, websocket: response.family === 'websocket' });
  // The app and the client stay, so that neither can hide a leak by being collected along with it.
  cell.kept = [app, client];
  await ending.act?.({ ...cell, visit: client });
  client.read();
  const seen = { status: await client.status, body: await client.body };
  // The owner of a taken connection waits for its client to close too.
  if (response.family.startsWith('taken')) client.fin();
  await until(() => cell.outcomes.length > 0 && cell.feed.closes >= cell.feed.opens);
  const { aborted } = cell.signal();
  client.fin();
  await until(() => !server || server.stats().connections + server.stats().exchanges === 0);
  if (cell.file) await until(() => !openDescriptors().includes(cell.file));
  return { ...seen, aborted };
}

async function runCell(transport, response, ending, context) {
  const go = gate();
  const cell = { context, response, go, began: gate(), outcomes: [], told: [], logged: [], cleanUps: [] };
  cell.feed = new Feed(ending.script, go);
  cell.file = response.file && fileFor(ending);
  cell.signal = () => cell.held.signal;
  try {
    const seen = await working(() => play(transport, ending, cell));
    // An abort's reason has a stack, which holds what was on it.
    cell.held = undefined;
    await until(() => collect().then(() => cell.ctx.deref() === undefined));
    return { ...seen, cell, stats: cell.server?.stats() };
  } finally {
    for (const cleanUp of cell.cleanUps) cleanUp();
    await cell.server?.close();
  }
}

/** Memory has no connection to hand over, and HTTP/2 has no upgrades. Both say so. */
function refusalOf(response, ending) {
  if (ending.name !== 'read whole') return undefined;
  const upgrades = response.family === 'websocket';
  return { status: upgrades ? 426 : 500, body: 'ended', outcome: 'complete', aborted: false, logged: upgrades ? 0 : 1 };
}

/** Each file takes a few rows, since the cells of a process share its loop and its collections. */
export function crossWith(transport) {
  describe.concurrent(transport.name, () => {
    for (const ending of ENDINGS) {
      for (const response of RESPONSES) {
        const refused = transport.streams
          ? response.family === 'websocket'
          : !transport.socket && /websocket|taken/.test(response.family);
        const expected = refused ? refusalOf(response, ending) : ending.expected(response, transport);
        if (!expected || (transport.hosted && ending.shutdown)) continue;
        test(`${response.name}: ${ending.name}`, async (context) => {
          const timers = [];
          const { cell, stats, ...seen } = await timerLists.run(timers, runCell, transport, response, ending, context);
          const { feed, outcomes, told, logged } = cell;
          context
            .expect({ ...seen, outcomes, told, logged, closes: feed.closes, uncaught: uncaught.splice(0) })
            .toEqual({
              status: expected.status,
              body: expected.body === 'any' ? seen.body : expected.body,
              aborted: expected.aborted,
              outcomes: [expected.outcome],
              told: [expected.outcome],
              logged: Array(expected.logged ?? 0).fill(context.expect.any(String)),
              closes: feed.opens,
              uncaught: [],
            });
          context.expect(pendingTimers(timers)).toBe(0);
          if (stats && !transport.hosted) context.expect(stats).toMatchObject({ unsentBytes: 0, bufferedBytes: 0 });
        });
      }
    }
  });
}
