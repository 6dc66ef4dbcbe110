import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTcpServer } from 'node:net';
import { onTestFinished } from 'vitest';

/** Listens until the test ends. `sockets` are all that it has accepted. */
async function startUpstream(server) {
  const sockets = [];
  server.on('connection', (socket) => sockets.push(socket.on('error', () => {}))).listen(0, '127.0.0.1');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  await once(server, 'listening');
  const { port } = server.address();
  return { port, url: `http://127.0.0.1:${port}`, sockets };
}

export const httpUpstream = (listener) => startUpstream(createServer(listener));

/** For answers that node:http would not give. `answer` gets the socket of each request. */
export const rawUpstream = (answer) =>
  startUpstream(createTcpServer((socket) => socket.on('data', (data) => answer(socket, data))));
