// package.json's "imports" puts browser-socket.ts in this file's place in a bundle for the browser.
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { WebSocket } from 'undici';
import type { ClientOptions } from './client.js';
import { LIMIT_HEADER } from './message-limit.js';

/** Only here does undici show a handshake's response. It publishes in the same turn as the event `open`. */
const OPENED = 'undici:websocket:open';

interface Opened {
  websocket: unknown;
  handshakeResponse: { headers: Record<string, string | undefined> };
}

/** `onLimit` gets the size of the largest message that the server takes, if it tells. */
export async function openSocket(
  address: string,
  { headers, tls }: ClientOptions,
  onLimit: (bytes: number) => void,
): Promise<WebSocket> {
  // Node 20 has no WebSocket of its own.
  const { Agent, WebSocket } = await import('undici');
  const socket = new WebSocket(address, { headers, dispatcher: new Agent({ connect: tls }) });
  const listen = (message: unknown): void => {
    const { websocket, handshakeResponse } = message as Opened;
    if (websocket !== socket) return;
    // Later, since the channel is still going through its subscribers.
    void Promise.resolve().then(stop);
    const told = Object.entries(handshakeResponse.headers).find(([name]) => name.toLowerCase() === LIMIT_HEADER);
    const limit = Number(told?.[1]);
    if (Number.isSafeInteger(limit) && limit > 0) onLimit(limit);
  };
  const stop = (): void => void unsubscribe(OPENED, listen);
  subscribe(OPENED, listen);
  socket.addEventListener('close', stop);
  return socket;
}
