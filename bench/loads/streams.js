// The clients for SSE, WebSocket and RPC.
import { benchPath, compiled } from '../harness/tools.js';

function client(program, connections, ready, settings) {
  return {
    connections,
    ready,
    command: ({ server, counter, limit }) => [...program(), counter, limit, server.port, ...settings(server)],
  };
}

/** With no `burst` the subscribers stay idle. `period` is the least time between bursts, in milliseconds. */
export function subscribers({ count, burst = 0, period = 0, over = 'sse' }) {
  const program = () => [compiled('loads/subscribers.c')];
  return client(program, count, count - 1, () => [count, burst, period, over]);
}

export function echo({ sockets, depth }) {
  const program = () => [compiled('loads/echo.c')];
  return client(program, sockets, sockets * depth, () => [sockets, depth]);
}

export function rpcCalls({ links, depth }) {
  const program = () => [process.execPath, benchPath('loads/rpc-client.js')];
  // The client is a new Node process in each round, and must be compiled hot before its speed counts.
  return client(program, links, 30_000, ({ contender }) => [contender, links, depth]);
}

export function answers({ clients, events }) {
  const program = () => [compiled('loads/answers.c')];
  return client(program, 0, clients * events, () => [clients, events]);
}

export function multiplexed({ count, burst = 0 }) {
  const program = () => [compiled('loads/multiplexed.c')];
  return client(program, 0, count - 1, () => [count, burst]);
}
