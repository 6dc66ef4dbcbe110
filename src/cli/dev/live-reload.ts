import { App } from '../../app/app.js';
import type { OwnContext } from '../../context/context.js';
import type { WebSocketConnection } from '../../realtime/websocket.js';
import { hooksOf, REGISTRY } from '../../routing/registry.js';
import { RUNTIME } from '../../server/runtime.js';

const PREFIX = '/__picoveb/';

// A file, so that it runs under a Content-Security-Policy. A WebSocket, since a browser allows a host six SSE streams.
const SCRIPT = `{
  const { version } = document.currentScript.dataset;
  const listen = () => {
    const socket = new WebSocket(location.origin.replace('http', 'ws') + '${PREFIX}version');
    socket.onmessage = ({ data }) => data !== version && location.reload();
    socket.onclose = () => setTimeout(listen, 200);
  };
  listen();
}`;

function inject({ req, res }: OwnContext, version: string): void {
  const { body } = res;
  const isPage = /^(document|iframe)$/.test(req.header('sec-fetch-dest') ?? 'document') && res.status !== 206;
  if (!isPage || !/^text\/html\b/i.test(res.header('content-type') ?? '') || res.header('content-encoding')) return;
  if (typeof body !== 'string' && !(body instanceof Uint8Array)) return;
  const tag = `<script src="${PREFIX}reload.js" data-version="${version}"></script>`;
  res.body = typeof body === 'string' ? body + tag : Buffer.concat([body, Buffer.from(tag)]);
  // A page from the cache would have an old version, and reload for ever.
  for (const name of ['etag', 'last-modified', 'cache-control', 'content-length']) res.remove(name);
}

/** Makes the app's pages reload when it restarts, or when the returned function is called. */
export function addLiveReload(app: App): () => void {
  let version = `${Date.now()}`;
  const sockets = new Set<WebSocketConnection>();
  const own = new App();
  own.get(`${PREFIX}reload.js`, { contentType: 'text/javascript' }, () => SCRIPT);
  own.get(`${PREFIX}version`, (ctx) =>
    ctx.websocket({
      open(socket) {
        sockets.add(socket);
        socket.send(version);
      },
      close: (socket) => void sockets.delete(socket),
    }),
  );

  // Ahead of the app, whose guards, limits and logs are not for these requests.
  const runtime = app[RUNTIME];
  const handle = runtime.handle.bind(runtime);
  runtime.handle = (req) => (req.url.startsWith(PREFIX) ? own[RUNTIME].handle(req) : handle(req));
  // First, so that it sees a page before compress() does.
  app[REGISTRY].hooks.unshift(...hooksOf((ctx: OwnContext) => inject(ctx, version), 'after', app, []));
  app[REGISTRY].changed();

  return () => {
    version = `${Date.now()}`;
    for (const socket of sockets) socket.send(version);
  };
}
