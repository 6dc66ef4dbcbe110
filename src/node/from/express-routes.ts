// Keeps Express's handlers from running for a path that has slipped past a guard. Refusing their answer would be too late.
import type { IncomingMessage } from 'node:http';
import type { Listener } from './listener.js';

/** As Express 4 and 5 have it. Connect's has a path for its `route`, and no `match`. */
interface Layer {
  name?: string;
  route?: unknown;
  handle: Listener;
  match?(path: string): unknown;
}

interface Routing {
  stack?: Layer[];
  _router?: Routing;
  router?: Routing;
}

/** Express sets `stack` on a Router, and keeps an app's Router under one of two names. */
function layersOf(app: Routing): Layer[] {
  return (app.stack ?? (app._router ?? app.router)?.stack) as Layer[];
}

export function isBareRouter(middleware: object): boolean {
  return Array.isArray((middleware as Routing).stack) && typeof (middleware as Layer).route === 'function';
}

/** Whether an app has a route or a mount for the path, beyond the middleware that it gives every path. In doubt, it has. */
export function routesPath(middleware: object, path: string): boolean {
  if (!('handle' in middleware)) return false;
  try {
    return layersOf(middleware as Routing).some((layer) => {
      if (layer.match && !layer.match(path)) return false;
      const isBound = layer.route || layer.name === 'mounted_app' || (layer.match && !layer.match('/'));
      return isBound || routesPath(layer.handle, path);
    });
  } catch {
    return true;
  }
}

const barred = new WeakSet<IncomingMessage>();
const gated = new WeakSet<Layer>();

function gate(layer: Layer): void {
  const { handle } = layer;
  // One with four parameters takes errors.
  if (gated.has(layer) || handle.length > 3) return;
  gated.add(layer);
  layer.handle = (req, res, next) => (barred.has(req) ? undefined : handle(req, res, next));
}

/**
 * For an app that is hidden in a function. Express sets `req.route` just before it calls that route's handlers. A throw
 * there might have nobody to catch it, so they get a gate, which is open to every other request.
 */
export function barRoutes(req: IncomingMessage, onRoute: () => void): void {
  let route: Routing | undefined;
  Object.defineProperty(req, 'route', {
    configurable: true,
    get: () => route,
    set(found: Routing | undefined) {
      route = found;
      if (!Array.isArray(found?.stack)) return;
      barred.add(req);
      found.stack.forEach(gate);
      onRoute();
    },
  });
}
