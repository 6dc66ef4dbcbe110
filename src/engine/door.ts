// Listening without the addon.
import type { AddressInfo, Server, Socket } from 'node:net';
import { setImmediate } from 'node:timers';
import { checkPath, checkPort, type Endpoint, numericAddress } from './listener.js';

/** Where the portable engine's sockets come from. */
export interface Door {
  /** The numeric address, or the path of the Unix socket or named pipe. */
  readonly address: string;
  /** 0 for a path. */
  readonly port: number;
  /** Sockets come paused. A later call takes the place of this one. */
  open(accept: (socket: Socket) => void): void;
  close(): Promise<void>;
}

/** Linux caps it at net.core.somaxconn. */
const BACKLOG = 65535;
const LAST_TURNS = 512;

function checkReusePort(): void {
  const [major, minor] = process.versions.node.split('.').map(Number);
  // An older Node would ignore it.
  if (major > 22 || (major === 22 && minor >= 12)) return;
  throw new Error(`reusePort needs Node 22.12 or later on the portable engine, not ${process.versions.node}`);
}

function listen(server: Server, options: object): Promise<void> {
  return new Promise((resolve, reject) => {
    server.once('error', reject).listen({ ...options, backlog: BACKLOG }, resolve);
  });
}

export async function openDoor({ port = 8080, host, path, reusePort = false }: Endpoint): Promise<Door> {
  const { createServer } = await import('node:net');
  const early: Socket[] = [];
  let accept = (socket: Socket): void => void early.push(socket);
  const server = createServer({ pauseOnConnect: true, allowHalfOpen: true }, (socket) => accept(socket));
  if (path !== undefined) {
    await listen(server, { path: checkPath(path) });
  } else {
    if (reusePort) checkReusePort();
    await listen(server, { port: checkPort(port), host: host ? await numericAddress(host) : undefined, reusePort });
  }
  // From here an error is a failed accept, as with too many open files, and the server goes on.
  server.on('error', () => {});
  const bound = path === undefined ? (server.address() as AddressInfo) : { address: path, port: 0 };
  return {
    address: bound.address,
    port: bound.port,
    open(given) {
      accept = given;
      for (const socket of early.splice(0)) given(socket);
    },
    async close() {
      // Closing would reset the clients that the kernel has already accepted. A turn of the loop takes one or more.
      let quiet = 0;
      server.on('connection', () => {
        quiet = 0;
      });
      for (let turn = 0; quiet++ < 2 && turn < LAST_TURNS; turn++) await new Promise((done) => setImmediate(done));
      server.close();
    },
  };
}
