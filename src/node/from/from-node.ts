import type { IncomingMessage, ServerResponse } from 'node:http';
import { Context } from '../../context/context.js';
import { partsOf } from '../../context/parts.js';
import { respondNotFound } from '../../context/responders.js';
import { HttpError } from '../../http/errors.js';
import { Note } from '../../http/note.js';
import { forwardedTarget } from '../../routing/forward.js';
import { FROM_NODE, isFromNode } from '../../routing/node-style.js';
import { hooksFor, type Plan } from '../../routing/plan.js';
import { checkFunction } from '../../routing/registry.js';
import type { Request } from '../../transport/exchange.js';
import { Bridge } from './bridge.js';
import { classesFor } from './classes.js';
import { isBareRouter, routesPath } from './express-routes.js';
import type { Listener } from './listener.js';
import { slipsPastGuard } from './loose-paths.js';

/** Connect or Express middleware, a whole Express app, or a listener for `node:http`. */
export type NodeMiddleware<Req = IncomingMessage, Res = ServerResponse> = (
  req: Req,
  res: Res,
  next: (error?: unknown) => void,
) => unknown;

const bridges = new Note<Bridge>();

/** Whether nothing of ours could answer after it, so that its `next()` would come to a 404 as well. */
function isLast(req: Request, self: unknown): boolean {
  const { steps, handler, onNotFound } = req.exchange.scope as Plan;
  const at = steps.findIndex(({ hook }) => hook.callback === self);
  if (at < 0) return handler.callback === self || onNotFound?.callback === self;
  const later = [...steps.slice(at + 1).filter(({ applies }) => applies?.(req) ?? true), handler, onNotFound];
  return later.every((one) => !one || one.callback === respondNotFound || isFromNode(one.callback));
}

/**
 * In Express, next('router') skips all that follows, and next('route') the rest of a route, so guards refuse with them.
 * A handler has nothing left to skip. Where its place is hidden in a function, it may be a route's guard.
 */
function skipsRest(req: Request, word: string, self: unknown): boolean {
  const { place, steps, handler, onNotFound } = req.exchange.scope as Plan;
  const own = steps.filter(({ hook }) => hook.callback === self);
  if (own.length === 0) return handler.callback !== self && onNotFound?.callback !== self;
  const shared = hooksFor(place, 'before').map(({ hook }) => hook);
  return word === 'router' || own.some(({ hook }) => !shared.includes(hook));
}

/** For `app.use`, where `next()` goes on with the chain, or as a handler, where it means that nothing was found. */
export function fromNode<Req extends IncomingMessage = IncomingMessage, Res extends ServerResponse = ServerResponse>(
  middleware: NodeMiddleware<Req, Res>,
): (ctx: Context) => unknown {
  checkFunction('What fromNode() takes', middleware);
  if (middleware.length === 4) {
    throw new TypeError('fromNode() takes no error handler. Leave it in its Express app, or use app.onError()');
  }
  if (isBareRouter(middleware)) {
    throw new TypeError('A Router needs an app for res.json() and its like. Write fromNode(express().use(router))');
  }
  const classes = classesFor(middleware);
  const skips = (req: Request, word: string): boolean => skipsRest(req, word, nodeMiddleware);
  function nodeMiddleware(ctx: Context): unknown {
    if (!(ctx instanceof Context)) throw new TypeError('What fromNode() gives goes to app.use(), not to app.mount()');
    const parts = partsOf(ctx);
    const { req } = parts;
    const slips = slipsPastGuard(req);
    // Not ctx.notFound(), since onNotFound may rely on this middleware as its guard.
    if (slips && (isLast(req, nodeMiddleware) || routesPath(middleware, forwardedTarget(req).split('?', 1)[0]))) {
      throw new HttpError(404);
    }
    const bridge = bridges.get(req) ?? bridges.set(req, new Bridge(parts, classes));
    return bridge.run(middleware as Listener, slips, skips);
  }
  return Object.assign(nodeMiddleware, { [FROM_NODE]: true });
}

/** The objects that Node middleware has had for this request, with what it left there, such as `req.user`. */
export function nodeOf<Req = IncomingMessage, Res = ServerResponse>(ctx: Context): { req: Req; res: Res } {
  const bridge = bridges.get(ctx.req);
  if (bridge === undefined) throw new TypeError(`nodeOf(): no fromNode() middleware has run for ${ctx.req.path}`);
  return { req: bridge.req as Req, res: bridge.res as Res };
}
