// In a worker of node:cluster the primary owns the port, and deals its connections out to whoever listens by node:net.
import type { AddressInfo, Socket } from 'node:net';
import { checkPort, type Endpoint, type Feed, type Listener, NO_LISTENER, openListener } from '../engine/listener.js';

/** As a listener of our own asks for. The kernel lowers it to its maximum. */
const BACKLOG = 65535;

export async function listenerFor(endpoint: Endpoint): Promise<Listener> {
  // reusePort asks for a socket of one's own.
  const shares = process.connected && !endpoint.reusePort && (await import('node:cluster')).default.isWorker;
  return shares ? joinCluster(endpoint) : openListener(endpoint);
}

async function joinCluster({ port = 8080, host, path }: Endpoint): Promise<Listener> {
  const { createServer } = await import('node:net');
  const early: Socket[] = [];
  let admit = (socket: Socket): void => void early.push(socket);
  const gate = createServer({ pauseOnConnect: true }, (socket) => admit(socket));
  const where = path === undefined ? { port: checkPort(port), host: host?.replace(/^\[(.*)\]$/, '$1') } : { path };
  // A later error is that of one accept, which ends no server.
  await new Promise<void>((resolve, reject) =>
    gate.on('error', reject).listen({ ...where, backlog: BACKLOG }, resolve),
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
    stop: () => void closeGate(),
  };
  const bound = path === undefined ? (gate.address() as AddressInfo) : { address: path, port: 0 };
  return { descriptor: NO_LISTENER, address: bound.address, port: bound.port, feed };
}
