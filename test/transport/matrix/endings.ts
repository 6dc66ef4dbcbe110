// The matrix's columns. `expected` gives a cell's result, or nothing where the cell makes no sense.
// A result has the client's `status` and `body`, the `outcome`, whether the signal `aborted`, and the errors `logged`.
import { truncateSync } from 'node:fs';
import { timeout } from '../../../src/middleware/index.js';
import { until } from '../../helpers/server.js';

const is = (response, ...families) => families.includes(response.family);
const isTaken = (response) => is(response, 'taken', 'taken events');
const hasSource = (response) => !is(response, 'small', 'large');
/** Events on a taken connection of HTTP/1.1 are unframed, so their cut looks like an end. */
const isUnframed = (response, transport) => is(response, 'taken events') && !transport.streams;
const canResume = (response) => is(response, 'events', 'taken events', 'websocket') && response.method !== 'POST';

function whole(response, more) {
  // A WebSocket's signal aborts when it closes, however well.
  return {
    status: response.status ?? 200,
    body: 'whole',
    outcome: 'complete',
    aborted: is(response, 'websocket'),
    ...more,
  };
}

const broken = (response, outcome, more) => ({
  status: response.status ?? 200,
  body: 'cut',
  outcome,
  aborted: true,
  ...more,
});

const failed = (response, body) => broken(response, 'failed', { logged: response.failsSilently ? 0 : 1, body });

function leaving(way, label) {
  const afterFirst = async ({ visit }) => {
    await visit.first;
    visit[way]();
  };
  return [
    {
      name: `the client leaves by ${label} before the head`,
      script: 'flowing',
      holdsHandler: true,
      async act({ visit, began, go, signal }) {
        await began;
        visit[way]();
        await until(() => signal().aborted);
        go.open();
      },
      // Only a write shows that a client which sent FIN does not read, and a small answer has gone by then.
      // HTTP/2 answers a FIN with GOAWAY, which is such a write. A server of node:http closes at a FIN.
      expected: (response, transport) => ({
        status: 'none',
        body: 'none',
        outcome:
          way === 'fin' && transport.socket && !transport.streams && !transport.hosted && is(response, 'small')
            ? 'complete'
            : 'left',
        aborted: true,
      }),
    },
    {
      name: `the client leaves by ${label} while the source flows`,
      script: 'flowing',
      act: afterFirst,
      expected: (response, transport) =>
        is(response, 'small') || (is(response, 'large') && !response.file && !transport.socket)
          ? undefined
          : broken(response, 'left', { body: 'any' }),
    },
    {
      name: `the client leaves by ${label} while the source is quiet`,
      script: 'quiet',
      act: afterFirst,
      expected: (response) => (hasSource(response) ? broken(response, 'left', { body: 'any' }) : undefined),
    },
  ];
}

export const ENDINGS = [
  { name: 'read whole', script: 'whole', expected: (response) => whole(response) },
  {
    name: 'HEAD',
    script: 'quiet',
    method: 'HEAD',
    expected(response) {
      if (is(response, 'websocket', 'taken events') || response.method) return undefined;
      return whole(response, { status: 200, body: 'empty' });
    },
  },
  ...leaving('fin', 'FIN'),
  ...leaving('reset', 'reset'),
  {
    name: 'the source fails before its first byte',
    script: 'brokenAtOnce',
    expected(response, transport) {
      if (!hasSource(response)) return undefined;
      if (is(response, 'stream')) return whole(response, { status: response.failure ?? 500, body: 'ended', logged: 1 });
      // The head of events goes at once.
      return failed(response, isUnframed(response, transport) ? 'empty' : 'cut');
    },
  },
  {
    name: 'the source fails after its first byte',
    script: 'brokenLater',
    async act({ visit, go, file }) {
      await visit.first;
      if (file) truncateSync(file, 100);
      go.open();
    },
    expected(response, transport) {
      if (!hasSource(response) && !response.file) return undefined;
      return failed(response, isUnframed(response, transport) ? 'ended' : 'cut');
    },
  },
  {
    name: 'timeout() answers, and the handler is late',
    script: 'quiet',
    holdsHandler: 'inside',
    prepare: (app) => app.use(timeout(20)),
    async act({ visit, go, signal, outcomes }) {
      await visit.status;
      await until(() => signal().aborted);
      if (outcomes.length > 0) throw new Error('The outcome was told under the handler');
      go.open();
    },
    // Its handler is told that it is too late for a takeover.
    expected: (response) => ({
      status: 503,
      body: 'ended',
      outcome: 'complete',
      aborted: true,
      logged: isTaken(response) ? 1 : 0,
    }),
  },
  {
    name: 'replaced by an after',
    script: 'quiet',
    prepare: (app) => app.after(async (ctx) => ctx.text('the last word', 418)),
    // None runs after a takeover.
    expected: (response) => (isTaken(response) ? undefined : whole(response, { status: 418, aborted: false })),
  },
  {
    name: 'a shutdown, in time',
    script: 'paused',
    shutdown: 120_000,
    async act({ visit, go, server, response, outcomes }) {
      await visit.first;
      const closed = server.close();
      visit.read();
      if (canResume(response)) await visit.body;
      go.open();
      await closed;
      if (outcomes.length === 0) throw new Error('close() did not wait for the outcome');
    },
    expected(response, transport) {
      if (!transport.socket) return undefined;
      return canResume(response) ? broken(response, 'cut', { body: 'ended' }) : whole(response);
    },
  },
  {
    name: 'a shutdown that cuts the body',
    script: 'quiet',
    shutdown: 30,
    async act({ visit, server }) {
      await visit.first;
      await server.close();
    },
    expected(response, transport) {
      if (!transport.socket || is(response, 'small')) return undefined;
      return broken(response, 'cut', { body: canResume(response) ? 'ended' : 'cut' });
    },
  },
  {
    name: 'a shutdown that cuts the handler',
    script: 'quiet',
    shutdown: 30,
    holdsHandler: true,
    async act({ began, go, server, outcomes }) {
      await began;
      await server.close();
      if (outcomes.length === 0) throw new Error('The cut waited for the handler');
      go.open();
    },
    expected: (_, transport) =>
      transport.socket ? { status: 'none', body: 'none', outcome: 'cut', aborted: true } : undefined,
  },
];
