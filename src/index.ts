export { App, type AppOptions } from './app/app.js';
export { Context } from './context/context.js';
export type { EarlyHints } from './context/early-hints.js';
export type { StreamOptions } from './context/responders.js';
export type { Limits, Timeouts } from './engine/settings.js';
export type { TlsCertificate, TlsOptions } from './engine/tls.js';
export type { StreamSource } from './http/body-source.js';
export type { CookieOptions } from './http/cookies.js';
export { HttpError, type HttpErrorOptions } from './http/errors.js';
export type { Part } from './http/form.js';
export type { TrustProxy } from './http/forwarding.js';
export type { ViewRenderer } from './http/html.js';
export type { Logger } from './http/logger.js';
export type { Origins } from './http/origins.js';
export type { Query } from './http/query.js';
export type { Reply } from './http/reply.js';
export type { HttpRequest } from './http/request.js';
export { Channel } from './hub/channel.js';
export { Hub, type HubMessage, type HubOptions } from './hub/hub.js';
export type { HubBackend } from './hub/hub-log.js';
export { ResumableStreams, type ResumableStreamsOptions } from './hub/resumable/resumable-streams.js';
export type { StreamsBackend } from './hub/resumable/store.js';
export type { WebSocketCompression } from './realtime/compression.js';
export { EventStream } from './realtime/event-stream.js';
export type { WebSocketOptions } from './realtime/handshake.js';
export type { SseMessage } from './realtime/sse-format.js';
export type { WebSocketConnection, WebSocketHandlers } from './realtime/websocket.js';
export type {
  AfterMiddleware,
  AroundMiddleware,
  BeforeMiddleware,
  FetchHandler,
  Handler,
  Middleware,
  MiddlewareHooks,
  MiddlewareOptions,
  Params,
  RouteContext,
} from './routing/types.js';
export type { ListenOptions, Server, ServerStats } from './server/server.js';
export { listenInWorkers, type WorkerOptions, type Workers } from './server/workers.js';
export type { FileOptions } from './static/single-file.js';
export type { StaticOptions } from './static/static-root.js';
export type { Outcome } from './transport/exchange.js';
export type { Input, RouteOptions } from './web/route-options.js';
