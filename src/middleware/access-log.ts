import type { Context } from '../context/context.js';
import { partsOf } from '../context/parts.js';
import { checkNames } from '../engine/settings.js';
import { isThenable, whenKnown } from '../engine/thenable.js';
import type { MiddlewareHooks } from '../routing/types.js';
import { recordedStatus } from '../transport/failure.js';
import { requestIdOf } from './request-id.js';

export interface AccessLogOptions<C = Context> {
  /** Leaves out requests such as health checks. */
  skip?: (ctx: C) => boolean | Promise<boolean>;
  /** More fields for the line. */
  fields?: (ctx: C) => object | Promise<object>;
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
      const { method, path, route, ip } = req;
      const { logger, background } = exchange.scope;
      const ms = Math.round((performance.now() - start) * 100) / 100;
      const own = { method, path, status: recordedStatus(exchange, res), ms, route, ip, requestId: requestIdOf(ctx) };
      const write = (more: unknown): void => logger.info({ ...own, ...(more as object) }, 'request');
      const written = whenKnown(options.skip?.(ctx), (skip) => skip || whenKnown(options.fields?.(ctx), write));
      if (isThenable(written)) background.add(written, route, 'An access log failed');
    });
  }
  // The `after` catches what an earlier guard stopped.
  return { before: watch, after: watch };
}
