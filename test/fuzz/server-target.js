// What the targets that talk to a running server share. Each input goes to the server on one of the paths.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect } from 'node:net';
import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import { IO_PATHS, pathsIn } from '../sanitize/io-paths.js';
import { frontApp, ownApp, running } from './app.js';

const PATIENCE_MS = 20_000;
const DEAF_TIMEOUTS = { head: 5000, keepAlive: 5000, body: 5000, send: 5000, heartbeat: 1000 };
const LOOPBACK = { port: 0, host: '127.0.0.1' };

async function start(path, listen, upstream, logger, timeouts) {
  const { listen: choice, io, progress } = IO_PATHS[path];
  const server = await frontApp(logger, upstream.url, timeouts).listen({ ...LOOPBACK, ...listen, ...choice });
  assert.equal(server.stats().io, io, `This machine has no ${path}. Leave it out of --paths`);
  const first = progress?.();
  return { path, server, accepted: 0, batched: () => !progress || progress() !== first };
}

/** It leaves after all of the input or a part of it: at once, or at some point of the answer. */
async function talk(socket, input, partings, below) {
  const sent = below(8) ? input : input.slice(0, below(input.length + 1));
  for (let at = 0, size = 0; at < sent.length; at += size) {
    size = 1 + below(below(2) ? sent.length : 1 + (sent.length >> 3));
    socket.write(sent.substr(at, size), 'latin1');
    await setImmediate();
  }
  // In turns of the loop, of which a busy machine gets through few in any fixed time.
  for (let turns = below(3) && below(30); turns > 0; turns--) await sleep(1);
  if (partings.length > 0 && below(4) === 0) socket.write(partings[below(partings.length)], 'latin1');
  const way = ['resetAndDestroy', 'destroy'][below(8)] ?? 'end';
  socket[way]();
  return `${way} after ${sent.length} bytes`;
}

/** A shutdown would cut what is left, so this comes before it. */
async function leftovers(servers) {
  const counts = () => [
    running.sources,
    ...servers.map((server) => server.stats()).flatMap((one) => [one.connections, one.exchanges, one.bufferedBytes]),
  ];
  for (const deadline = Date.now() + PATIENCE_MS; counts().some(Boolean) && Date.now() < deadline; ) await sleep(100);
  const stats = JSON.stringify([running, ...servers.map((server) => server.stats())]);
  assert(!counts().some(Boolean), `The clients have gone, and this is left: ${stats}`);
}

/**
 * In whatever pieces an input comes, and wherever its client leaves, the server logs nothing and closes after the FIN.
 * `judge` gets all that it sent, and says whether the input was accepted. A client may send one of `partings` last.
 * After a reply that `deafens`, the portable engine reads no more, and so only its timeouts end the connection.
 */
export async function serverTarget({ paths, listen, opening = '', partings = [], deafens, seeds, words, judge }) {
  const logged = [];
  // The input that finds a line in the log may not be the one that caused it, so the line says where it is from.
  function loggerOf(server) {
    const log = (fields, message) => logged.push({ server, message, ...fields });
    return { info() {}, warn: log, error: log };
  }
  const upstream = await ownApp(loggerOf('upstream')).listen({ ...LOOPBACK, io: 'plain' });
  const fronts = [];
  const goesDeaf = (path) => path === 'portable' && deafens !== undefined;
  for (const path of pathsIn(paths)) {
    fronts.push(await start(path, listen, upstream, loggerOf(path), goesDeaf(path) ? DEAF_TIMEOUTS : {}));
  }
  return {
    // Enough for each server to have batches.
    lanes: 16 * fronts.length,
    seeds,
    words,
    async run(input, below) {
      const front = fronts[below(fronts.length)];
      const socket = connect({ ...LOOPBACK, port: front.server.port, allowHalfOpen: true, noDelay: true });
      let reply = '';
      socket.on('error', () => {}).on('data', (data) => (reply += data.toString('latin1')));
      if (goesDeaf(front.path)) socket.on('data', () => deafens(reply) && socket.destroy());
      const closed = new Promise((resolve) => socket.once('close', () => resolve(true)));
      await once(socket, 'connect');
      socket.write(opening, 'latin1');
      const left = await talk(socket, input, partings, below);
      let timer;
      const late = new Promise((resolve) => (timer = setTimeout(resolve, PATIENCE_MS, false)));
      try {
        assert(await Promise.race([closed, late]), 'The connection stayed open');
        clearTimeout(timer);
        assert.deepEqual(logged, []);
        const accepted = judge(reply);
        front.accepted += accepted;
        return accepted;
      } catch (cause) {
        throw new Error(`On ${front.path}, with ${left}`, { cause });
      }
    },
    async close() {
      const servers = [...fronts.map(({ server }) => server), upstream];
      await leftovers(servers);
      for (const { path, accepted, batched } of fronts) assert(accepted > 0 && batched(), `${path} was not reached`);
      for (const server of servers) await server.close();
      assert.deepEqual(logged, []);
    },
  };
}
