// What the targets that talk to a running server share.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { App, Hub } from '../../lib/index.js';

const LIMITS = { head: 8192, body: 20_000, message: 5000, streams: 4, backlog: 20_000, connectionBacklog: 100_000 };

function makeApp(logger) {
  const app = new App({ logger, trustProxy: true, limits: LIMITS });
  const hub = new Hub();
  app.get('/large', () => Buffer.alloc(100_000)).get('/slow', () => sleep(5, 'late'));
  app.get('/hub', (ctx) =>
    ctx.sse((stream) => {
      hub.subscribe('a', stream);
      return hub.publish('a', { data: 'x'.repeat(3000) }).then(() => {});
    }),
  );
  app.onClose(() => hub.close());
  app.get('/echo/:name', (ctx) => [
    ctx.params,
    [...ctx.query],
    ctx.cookie('b'),
    ctx.req.ip,
    ctx.req.host,
    ctx.req.headers,
  ]);
  app.get('/stream', (ctx) => ctx.stream(['a', 'b'])).static('/files', new URL('.', import.meta.url));
  app.post('/json', async (ctx) => typeof (await ctx.req.json())).post('/pipe', (ctx) => ctx.req.text());
  app.post('/form', async (ctx) => [...(await ctx.req.form()).keys()]);
  app.post('/events', (ctx) => ctx.sse((stream) => stream.send({ data: stream.lastEventId })));
  app.get('/ws', (ctx) => ctx.websocket({ message: (socket, data) => socket.send(data) }, { compress: true }));
  return app.get('/raw', (ctx) => {
    const connection = ctx.takeoverConn();
    ctx.text('taken');
    return connection.pipe(connection);
  });
}

/**
 * In whatever pieces an input comes, the server logs nothing, and closes after the FIN. `judge` gets all that it sent,
 * and says whether the input was accepted.
 */
export async function serverTarget({ listen, opening = '', seeds, words, judge }) {
  const logged = [];
  const log = ({ err }) => logged.push(err);
  const server = await makeApp({ info() {}, warn: log, error: log }).listen({ port: 0, host: '127.0.0.1', ...listen });
  return {
    lanes: 16,
    seeds,
    words,
    async run(input, below) {
      const socket = connect({ port: server.port, host: '127.0.0.1', allowHalfOpen: true, noDelay: true });
      let reply = '';
      socket.on('error', () => {}).on('data', (data) => (reply += data.toString('latin1')));
      const closed = new Promise((resolve) => socket.once('close', () => resolve(true)));
      await once(socket, 'connect');
      socket.write(opening, 'latin1');
      for (let at = 0, size = 0; at < input.length; at += size) {
        size = 1 + below(below(2) ? input.length : 1 + (input.length >> 3));
        socket.write(input.substr(at, size), 'latin1');
        await new Promise(setImmediate);
      }
      const resets = below(10) === 0;
      resets ? socket.resetAndDestroy() : socket.end();
      let timer;
      const late = new Promise((resolve) => (timer = setTimeout(resolve, 20_000, false)));
      assert(await Promise.race([closed, late]), 'The connection stayed open');
      clearTimeout(timer);
      assert.deepEqual(logged, []);
      return judge(reply);
    },
    async close() {
      await server.close();
      const { bufferedBytes, exchanges } = server.stats();
      assert.deepEqual({ bufferedBytes, exchanges }, { bufferedBytes: 0, exchanges: 0 });
    },
  };
}
