// A WebSocket's opening handshake (RFC 6455 §4.2).

import { Scope } from '../engine/async-context.js';
import { EventFlag } from '../engine/protocol.js';
import { checkNames } from '../engine/settings.js';
import { checkAnswer } from '../engine/thenable.js';
import { HttpError } from '../http/errors.js';
import { field } from '../http/field.js';
import { hasToken, splitList } from '../http/header-values.js';
import { lazily } from '../http/lazy.js';
import { isSameOrigin, type Origins, originMatcher } from '../http/origins.js';
import { type Outgoing, Type } from '../http/outgoing.js';
import type { Request } from '../transport/exchange.js';
import { Handover } from '../transport/handover.js';
import type { Compression } from '../transport/transport.js';
import { negotiate, type WebSocketCompression } from './compression.js';
import { type Agreement, WebSocketConnection, type WebSocketHandlers } from './websocket.js';

const crypto = lazily<typeof import('node:crypto')>('node:crypto');
const GUID = '258EAFA5-E914-47DA-95CA-C5AB0DC85B11';
const EXTENSIONS = 'Sec-WebSocket-Extensions';

export interface WebSocketOptions {
  /** The other origins whose pages may connect. The server's own always may, and so may clients that are no browser. */
  origins?: Origins;
  /** The subprotocols that the server speaks, best first; or a function that picks one of those offered. */
  protocols?: string[] | ((offered: string[]) => string | undefined);
  /** Messages, and close(), wait until an async open() has settled. If it fails or closes the socket, they are dropped. */
  awaitOpen?: boolean;
  /** Accepts permessage-deflate from a client that offers it. */
  compress?: boolean | WebSocketCompression;
}

const OPTIONS = ['origins', 'protocols', 'awaitOpen', 'compress'];

class Upgrade extends Handover {
  readonly upgrades = true;

  constructor(
    private readonly agreement: Agreement,
    private readonly compression: Compression | undefined,
  ) {
    super();
  }

  open({ exchange }: Request, res: Outgoing): void {
    // Middleware may have removed the header, and then the client knows of no compression.
    const compression = this.compression && res.header(EXTENSIONS) !== undefined ? this.compression : undefined;
    new WebSocketConnection(exchange, exchange.transport.upgrade(res, compression), this.agreement);
  }

  discard(): undefined {}
}

export function asksForWebSocket(req: Request): boolean {
  const upgrades = (req.flags & (EventFlag.Upgrade | EventFlag.Http10)) === EventFlag.Upgrade;
  return upgrades && hasToken(req.header('upgrade'), 'websocket');
}

/** The Sec-WebSocket-Accept that answers a key. */
export function acceptOf(key: string): string {
  return crypto().createHash('sha1').update(`${key}${GUID}`).digest('base64');
}

/** Refuses a request that may not open a WebSocket, and gives the key of one that may. */
export function checkRequest(req: Request, origins: Origins): string {
  const headers = { Upgrade: 'websocket', 'Sec-WebSocket-Version': '13' };
  if (!asksForWebSocket(req)) {
    throw new HttpError(426, 'This is a WebSocket endpoint', { headers });
  }
  if (req.method !== 'GET' || req.body !== undefined)
    throw new HttpError(400, 'A WebSocket opens with GET and no body');
  if (req.header('sec-websocket-version') !== '13') {
    throw new HttpError(426, 'This server speaks version 13 of WebSocket', { headers });
  }
  const key = req.header('sec-websocket-key') ?? '';
  if (!/^[A-Za-z\d+/]{22}==$/.test(key)) throw new HttpError(400, 'Sec-WebSocket-Key must be 16 bytes in base64');
  // Browsers send their cookies with a WebSocket from any page, and CORS does not apply.
  const origin = req.header('origin');
  if (origin !== undefined && !isSameOrigin(req, origin) && !originMatcher(origins)(origin)) {
    throw new HttpError(403, 'A page of this origin may not open this WebSocket');
  }
  return key;
}

// The object may have state and methods of its own, so only the slips that would be silent are refused.
function checkHandlers(handlers: WebSocketHandlers): void {
  const usable = typeof handlers === 'object' && handlers !== null;
  const has = (name: string): boolean => name in handlers;
  if (!usable || (!['open', 'message', 'close'].some(has) && Object.keys(handlers).some((name) => /^on/.test(name)))) {
    throw new TypeError('ctx.websocket() takes an object with open, message or close');
  }
  // A method may well be called compress.
  const misplaced = has('awaitOpen') ? 'awaitOpen' : Reflect.get(handlers, 'compress') === true && 'compress';
  if (misplaced) throw new TypeError(`${misplaced} is an option: ctx.websocket(handlers, { ${misplaced}: true })`);
}

function chooseProtocol(req: Request, protocols: WebSocketOptions['protocols'] = []): string {
  const offered = splitList(req.header('sec-websocket-protocol'));
  const wanted =
    typeof protocols === 'function' ? [checkAnswer('protocols()', protocols(offered))] : [protocols].flat();
  // A copy, since a slice of the head would keep all of it alive.
  return Buffer.from(wanted.find((one) => one !== undefined && offered.includes(one)) ?? '').toString();
}

export function respondWithUpgrade(
  req: Request,
  res: Outgoing,
  handlers: WebSocketHandlers,
  options: WebSocketOptions,
): void {
  checkNames('ctx.websocket', options, OPTIONS);
  checkHandlers(handlers);
  const deflate = options.compress ? negotiate(req.header('sec-websocket-extensions'), options.compress) : undefined;
  const key = checkRequest(req, options.origins ?? []);
  const protocol = chooseProtocol(req, options.protocols);
  const scope = new Scope('PicovebWebSocket');
  const upgrade = new Upgrade(
    { handlers, protocol, awaitOpen: Boolean(options.awaitOpen), scope },
    deflate?.compression,
  );
  if (!res.record(Type.None, upgrade, undefined)) return;
  res.code = 101;
  res.set(field('Upgrade', 'websocket', true));
  res.set(field('Sec-WebSocket-Accept', acceptOf(key), true));
  if (protocol) res.set(field('Sec-WebSocket-Protocol', protocol, true));
  // Other extensions are declined by not naming them.
  if (deflate) res.set(field(EXTENSIONS, deflate.answer, true));
}
