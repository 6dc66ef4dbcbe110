// Listening by node:net, for the portable engine and for a worker of node:cluster.
import type { AddressInfo, Server, Socket } from 'node:net';
import { openEach, type Place } from './addresses.js';
import { checkPath, type Endpoint, type Feed, type Listener } from './listener.js';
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

interface Gate {
  server: Server;
  address: string;
  port: number;
  /** Its own, which `start` replaces on the server. */
  close(): void;
}

/** `shared` says that the port is the primary's of node:cluster. */
export async function openFeed(endpoint: Endpoint, shared = false): Promise<Listener> {
  const { createServer } = await import('node:net');
  const { path, reusePort = false } = endpoint;
  const early: Socket[] = [];
  let admit = (socket: Socket): void => void early.push(socket);
  let quietTurns = 0;

  async function openGate(place: { path: string } | (Place & { reusePort: boolean })): Promise<Gate> {
    const server = createServer({ pauseOnConnect: true }, (socket) => {
      quietTurns = 0;
      admit(socket);
    });
    // A later error is that of one accept, which ends no server.
    await new Promise<void>((resolve, reject) =>
      server.on('error', reject).listen({ ...place, backlog: BACKLOG }, resolve),
    );
    const { address, port } = 'path' in place ? { address: place.path, port: 0 } : (server.address() as AddressInfo);
    return { server, address, port, close: server.close.bind(server) };
  }
  function abandon(gate: Gate): void {
    gate.close();
    for (const socket of early.splice(0)) socket.destroy();
  }

  if (reusePort && path === undefined) checkReusePort();
  const gates =
    path === undefined
      ? await openEach(endpoint, (place) => openGate({ ...place, reusePort }), abandon)
      : [await openGate({ path: checkPath(path) })];
  const feed: Feed = {
    start(serve, closeServer) {
      admit = serve;
      for (const socket of early.splice(0)) serve(socket);
      for (const { server } of gates) {
        // worker.disconnect() calls this, and leaves the primary once it is done.
        server.close = (done) => {
          void closeServer().then(() => done?.());
          return server;
        };
      }
    },
    async stop() {
      // Closing would reset the clients that the kernel has already accepted, and a turn may take only one of them.
      quietTurns = 0;
      for (let turn = 0; !shared && quietTurns++ < 2 && turn < LAST_TURNS; turn++) await nextTurn();
      for (const gate of gates) gate.close();
    },
  };
  return { descriptors: [], addresses: gates.map(({ address }) => address), port: gates[0].port, feed };
}
