// It reaches the App only through the object that it is given, so a browser bundle of this folder holds no server.

import type { App } from '../app/app.js';
import type { Context } from '../context/context.js';
import { partsOf } from '../context/parts.js';
import { checkNames } from '../engine/settings.js';
import { logError } from '../http/logger.js';
import type { Origins } from '../http/origins.js';
import { checkCompression, type WebSocketCompression } from '../realtime/compression.js';
import type { WebSocketHandlers } from '../realtime/websocket.js';
import type { BasicRouteOptions } from '../routing/types.js';
import { RpcError } from './error.js';
import { Endpoint } from './link.js';
import { checkMaxMessage, LIMIT_HEADER } from './message-limit.js';
import { type Method, tableOf } from './table.js';
import type { Implementation, LinkOptions, RpcLink } from './types.js';

export interface ServerOptions<Remote = unknown>
  extends LinkOptions<Remote>,
    Pick<BasicRouteOptions<never>, 'host' | 'use'> {
  /** The other origins whose pages may connect. */
  origins?: Origins;
  /** Accepts permessage-deflate from a peer that offers it. */
  compress?: boolean | WebSocketCompression;
}

/** Runs for each peer that connects, and may call it at once. `ctx` is the request that opened the link. */
export type PeerCallback<Remote> = { call(link: RpcLink<Remote>, ctx: Context): unknown }['call'];

function handlersFor(
  opener: Context,
  table: Map<string, Method>,
  options: LinkOptions,
  onPeer?: PeerCallback<unknown>,
): WebSocketHandlers {
  const { url, ip, headers, clientCertificate: certificate } = opener.req;
  const { scope } = partsOf(opener).req.exchange;
  const report = (err: unknown, method?: string): void =>
    logError(scope.logger, { err, route: scope.route, method }, 'A WebRPC call failed');
  // Dropped once the link is open, so that the link does not keep its request alive.
  let ctx: Context | undefined = opener;
  let endpoint: Endpoint;
  return {
    async open(socket) {
      endpoint = new Endpoint(socket, table, { url, ip, headers, certificate }, options, report);
      const request = ctx as Context;
      ctx = undefined;
      try {
        await onPeer?.(endpoint.link, request);
      } catch (error) {
        if (!(error instanceof RpcError && error.code === 'closed')) report(error);
      }
    },
    message: (_, data) => endpoint.receive(data),
    close: (_, code, reason) => endpoint.handleClose(code, reason),
  };
}

/** `Local` is the interface that this side implements, and `Remote` the one that its peers do. */
export function registerWebRpc<Local, Remote = Local>(
  app: Pick<App<never>, 'get'> | Pick<App, 'get'>,
  path: string,
  implementation: Implementation<Local, Remote>,
  callbackOrOptions?: PeerCallback<Remote> | ServerOptions<Remote>,
  options?: ServerOptions<Remote>,
): void {
  // In either order, since options that were passed over would take `authenticate` with them.
  const rest: unknown[] = [callbackOrOptions, options].filter((one) => one !== undefined && one !== null);
  const onPeer = rest.find((one) => typeof one === 'function') as PeerCallback<unknown> | undefined;
  const [given = {}, extra] = rest.filter((one) => one !== onPeer) as ServerOptions[];
  if (extra || typeof given === 'function') {
    throw new TypeError(
      'registerWebRpc() takes one callback and one object of options. A guard goes into { use: guard }',
    );
  }
  checkNames('registerWebRpc()', given, [
    'authenticate',
    'timeout',
    'maxCalls',
    'maxMessage',
    'host',
    'use',
    'origins',
    'compress',
  ]);
  const { host, use, origins, compress, ...linkOptions } = given;
  linkOptions.maxMessage = checkMaxMessage(given.maxMessage);
  if (compress) checkCompression(compress);
  const table = tableOf(implementation, linkOptions.authenticate !== undefined);
  (app as App).get(path, { host, use: use as BasicRouteOptions['use'], docs: false }, function webRpc(ctx) {
    ctx.setHeader(LIMIT_HEADER, `${partsOf(ctx).req.exchange.transport.site.limits.message}`);
    return ctx.websocket(handlersFor(ctx, table, linkOptions, onPeer), { origins, compress });
  });
}
