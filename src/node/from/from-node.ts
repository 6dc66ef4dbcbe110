import type { IncomingMessage, ServerResponse } from 'node:http';
import { Context } from '../../context/context.js';
import { partsOf } from '../../context/parts.js';
import { Note } from '../../http/note.js';
import { checkFunction } from '../../routing/registry.js';
import { Bridge, type Listener } from './bridge.js';
import { classesFor } from './classes.js';
import { slipsPastGuard } from './loose-paths.js';

/** Connect or Express middleware, a whole Express app, or a listener for `node:http`. */
export type NodeMiddleware<Req = IncomingMessage, Res = ServerResponse> = (
  req: Req,
  res: Res,
  next: (error?: unknown) => void,
) => unknown;

const bridges = new Note<Bridge>();

/** For `app.use`, where `next()` goes on with the chain, or as a handler, where it means that nothing was found. */
export function fromNode<Req extends IncomingMessage = IncomingMessage, Res extends ServerResponse = ServerResponse>(
  middleware: NodeMiddleware<Req, Res>,
): (ctx: Context) => unknown {
  checkFunction('What fromNode() takes', middleware);
  if (middleware.length === 4) {
    throw new TypeError('fromNode() takes no error handler. Leave it in its Express app, or use app.onError()');
  }
  const classes = classesFor(middleware);
  // An Express app or Router, or a Connect app.
  const routes = 'handle' in middleware;
  return function nodeMiddleware(ctx) {
    if (!(ctx instanceof Context)) throw new TypeError('What fromNode() gives goes to app.use(), not to app.mount()');
    const parts = partsOf(ctx);
    if (routes && slipsPastGuard(parts.req)) return ctx.notFound();
    return (bridges.get(ctx.req) ?? bridges.set(ctx.req, new Bridge(parts, classes))).run(middleware as Listener);
  };
}

/** The objects that Node middleware has had for this request, with what it left there, such as `req.user`. */
export function nodeOf<Req = IncomingMessage, Res = ServerResponse>(ctx: Context): { req: Req; res: Res } {
  const bridge = bridges.get(ctx.req);
  if (bridge === undefined) throw new TypeError(`nodeOf(): no fromNode() middleware has run for ${ctx.req.path}`);
  return { req: bridge.req as Req, res: bridge.res as Res };
}
