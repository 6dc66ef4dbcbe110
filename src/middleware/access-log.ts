import type { Context } from '../context/context.js';
import { partsOf } from '../context/parts.js';
import { checkNames } from '../engine/settings.js';
import type { MiddlewareHooks } from '../routing/types.js';
import { recordedStatus } from '../transport/failure.js';
import { requestIdOf } from './request-id.js';

export interface AccessLogOptions<C = Context> {
  /** Leaves out requests such as health checks. */
  skip?: (ctx: C) => boolean;
  /** More fields for the line. */
  fields?: (ctx: C) => object;
}

/** One `info` line as each response's head goes. The query is left out, since it often holds tokens. */
export function accessLog<C extends Context = Context>(options: AccessLogOptions<C> = {}): MiddlewareHooks<C> {
  checkNames('accessLog()', options, ['skip', 'fields']);
  const watched = new WeakSet<Context>();
  function watch(ctx: C): void {
    if (watched.has(ctx)) return;
    watched.add(ctx);
    const { req, res } = partsOf(ctx);
    const { exchange } = req;
    const start = performance.now();
    exchange.atHead(() => {
      if (options.skip?.(ctx)) return;
      const { method, path, route, ip } = req;
      const ms = Math.round((performance.now() - start) * 100) / 100;
      const fields = {
        method,
        path,
        status: recordedStatus(exchange, res),
        ms,
        route,
        ip,
        requestId: requestIdOf(ctx),
      };
      exchange.scope.logger.info({ ...fields, ...options.fields?.(ctx) }, 'request');
    });
  }
  // The `after` catches what an earlier guard stopped.
  return { before: watch, after: watch };
}
