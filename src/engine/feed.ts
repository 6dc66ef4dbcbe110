// Listening by node:net, for the portable engine and for a worker of node:cluster.
import type { AddressInfo, Socket } from 'node:net';
import {
  checkPath,
  checkPort,
  type Endpoint,
  type Feed,
  type Listener,
  NO_LISTENER,
  numericAddress,
} from './listener.js';
import { nextTurn } from './timers.js';

/** As a listener of our own asks for. The kernel lowers it to its maximum. */
const BACKLOG = 65535;
const LAST_TURNS = 512;

function checkReusePort(): void {
  const [major, minor] = process.versions.node.split('.').map(Number);
  // An older Node would ignore it.
  if (major > 22 || (major === 22 && minor >= 12)) return;
  throw new Error(`reusePort needs Node 22.12 or later on the portable engine, not ${process.versions.node}`);
}

async function placeOf({ port = 8080, host, path, reusePort = false }: Endpoint): Promise<object> {
  if (path !== undefined) return { path: checkPath(path) };
  if (reusePort) checkReusePort();
  return { port: checkPort(port), host: host ? await numericAddress(host) : undefined, reusePort };
}

/** `shared` says that the port is the primary's of node:cluster. */
export async function openFeed(endpoint: Endpoint, shared = false): Promise<Listener> {
  const { createServer } = await import('node:net');
  const place = await placeOf(endpoint);
  const early: Socket[] = [];
  let admit = (socket: Socket): void => void early.push(socket);
  let quietTurns = 0;
  const gate = createServer({ pauseOnConnect: true }, (socket) => {
    quietTurns = 0;
    admit(socket);
  });
  // A later error is that of one accept, which ends no server.
  await new Promise<void>((resolve, reject) =>
    gate.on('error', reject).listen({ ...place, backlog: BACKLOG }, resolve),
  );

  const closeGate = gate.close.bind(gate);
  const feed: Feed = {
    start(serve, closeServer) {
      admit = serve;
      for (const socket of early.splice(0)) serve(socket);
      // worker.disconnect() calls this, and leaves the primary once it is done.
      gate.close = (done) => {
        void closeServer().then(() => done?.());
        return gate;
      };
    },
    async stop() {
      // Closing would reset the clients that the kernel has already accepted, and a turn may take only one of them.
      quietTurns = 0;
      for (let turn = 0; !shared && quietTurns++ < 2 && turn < LAST_TURNS; turn++) await nextTurn();
      closeGate();
    },
  };
  const { path } = endpoint;
  const bound = path === undefined ? (gate.address() as AddressInfo) : { address: path, port: 0 };
  return { descriptor: NO_LISTENER, address: bound.address, port: bound.port, feed };
}
