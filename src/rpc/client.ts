import type { WebSocket as Socket } from 'undici';
import { openSocket } from '#rpc-socket';
import { checkNames } from '../engine/settings.js';
import { RpcError } from './error.js';
import { Endpoint } from './link.js';
import { checkMaxMessage, LARGEST_MESSAGE, USUAL_MESSAGE } from './message-limit.js';
import type { Transport } from './outgoing.js';
import { tableOf } from './table.js';
import type { Implementation, LinkOptions, RpcLink } from './types.js';

export interface ClientOptions<Remote = unknown> extends LinkOptions<Remote> {
  /** Stops connecting. */
  signal?: AbortSignal;
  /** Gets what a method of the implementation throws by surprise. By default it goes to the console. */
  onError?: (error: unknown) => void;
  /** These two are for Node. A browser sends its cookies, and trusts what it trusts. */
  headers?: Record<string, string>;
  tls?: { ca?: string | Buffer; cert?: string | Buffer; key?: string | Buffer };
}

const HIGH_WATER = 1024 * 1024;
const POLL_MS = 10;

function addressOf(url: string | URL): string {
  const { location } = globalThis as { location?: { href: string } };
  return new URL(url, location?.href).href.replace(/^http/, 'ws');
}

function transportOf(socket: Socket): Transport {
  return {
    send(bytes) {
      socket.send(bytes);
      return socket.bufferedAmount < HIGH_WATER;
    },
    // A web socket has no event for this.
    async drained() {
      while (socket.bufferedAmount >= HIGH_WATER && socket.readyState === socket.OPEN) {
        await new Promise((resolve) => setTimeout(resolve, POLL_MS));
      }
    },
    // A script may send only 1000, and codes from 3000.
    close: (code, reason) =>
      socket.close(code === 1000 ? code : code + 3000, reason.replace(/[^ -~]/g, '?').slice(0, 123)),
  };
}

/** `Local` is the interface that this side implements, and `Remote` the server's. A page may give a relative URL. */
export async function connectWebRpc<Local, Remote = Local>(
  url: string | URL,
  implementation?: Implementation<Local, Remote>,
  options: ClientOptions<Remote> = {},
): Promise<RpcLink<Remote>> {
  checkNames('connectWebRpc()', options, [
    'authenticate',
    'timeout',
    'maxCalls',
    'maxMessage',
    'signal',
    'onError',
    'headers',
    'tls',
  ]);
  const { signal, onError = (error) => console.error('A WebRPC call failed:', error) } = options;
  const table = tableOf(implementation ?? {}, options.authenticate !== undefined);
  const maxMessage = checkMaxMessage(options.maxMessage);
  const socket = await openSocket(addressOf(url), options as ClientOptions, (limit) => {
    endpoint.maxMessage = Math.min(limit, maxMessage ?? LARGEST_MESSAGE);
  });
  socket.binaryType = 'arraybuffer';
  const endpoint = new Endpoint(transportOf(socket), table, { url: socket.url }, options as LinkOptions, onError);
  endpoint.maxMessage = maxMessage ?? USUAL_MESSAGE;
  socket.addEventListener('message', ({ data }) =>
    endpoint.receive(typeof data === 'string' ? data : new Uint8Array(data)),
  );
  socket.addEventListener('close', ({ code, reason }) => endpoint.handleClose(code, reason));
  const giveUp = (): void => socket.close();
  signal?.addEventListener('abort', giveUp);
  try {
    await new Promise((resolve, reject) => {
      const refused = (): void =>
        reject(signal?.reason ?? new RpcError(`No WebRPC link could be opened to ${socket.url}`, 'closed'));
      socket.addEventListener('open', resolve);
      for (const event of ['error', 'close']) socket.addEventListener(event, refused);
      if (signal?.aborted) giveUp();
    });
  } finally {
    signal?.removeEventListener('abort', giveUp);
  }
  return endpoint.link as RpcLink<Remote>;
}
