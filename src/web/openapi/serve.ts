import { dirname, join } from 'node:path';
import type { Context } from '../../context/context.js';
import { resolvePeer } from '../../http/lazy.js';
import { encodePath } from '../../http/path.js';
import { escapeHtml } from '../../http/problem.js';
import { registryOf } from '../../routing/registry.js';
import type { Mountable } from '../../routing/types.js';
import type { RouteMethod } from '../route-method.js';
import { joinPaths } from '../services/names.js';
import { type OpenApiOptions, openApiDocument } from './document.js';

export interface ServeOpenApiOptions extends OpenApiOptions {
  /** Where the document is: /openapi.json by default. */
  path?: string;
  /** Where a page to read and try the API is, such as /docs. It needs the package swagger-ui-dist. */
  page?: string;
}

/** What this needs of an App. */
interface Serving<C> extends Mountable<C> {
  get: RouteMethod<C, unknown>;
  static(prefix: string, file: string): unknown;
}

// A file of its own, so the page works under a Content-Security-Policy. The validator is a third party's server.
const START = "SwaggerUIBundle({ url: document.body.dataset.url, dom_id: '#ui', validatorUrl: null });";

function pageOf(title: string, base: string, documentUrl: string): string {
  return `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>${escapeHtml(title)}</title><link rel="icon" href="data:,"><link rel="stylesheet" href="${base}/swagger-ui.css">
<body data-url="${documentUrl}"><div id="ui"></div>
<script src="${base}/swagger-ui-bundle.js"></script><script src="${base}/start.js"></script>`;
}

/** The prefix of the mounts above the app, for a request to its route at `own`. */
function prefixOf(ctx: Context, own: string): string {
  const depth = own.split('/').filter(Boolean).length;
  const segments = ctx.req.path.split('/').filter(Boolean);
  return joinPaths(...segments.slice(0, segments.length - depth));
}

const served = new WeakMap<object, OpenApiOptions>();

/** The document that the app serves, or else one with the default options. */
export function ownDocument<C extends Context>(app: Mountable<C>): object {
  return openApiDocument(app, served.get(app));
}

/** Serves the app's OpenAPI document, which includes routes that are added later. */
export function serveOpenApi<C extends Context>(given: Mountable<C>, options: ServeOpenApiOptions = {}): void {
  const app = given as Serving<C>;
  const { path = '/openapi.json', page, ...info } = options;
  served.set(app, info);
  let cached = { version: -1, document: {} };
  app.get(path, { docs: false }, (ctx) => {
    const { version } = registryOf(app);
    if (cached.version !== version) cached = { version, document: openApiDocument(app, info) };
    const prefix = prefixOf(ctx, path);
    return ctx.json({ servers: prefix === '/' ? undefined : [{ url: encodePath(prefix) }], ...cached.document });
  });
  if (page === undefined) return;

  const folder = dirname(resolvePeer('swagger-ui-dist', 'The OpenAPI page', 'swagger-ui-dist/package.json'));
  for (const file of ['swagger-ui.css', 'swagger-ui-bundle.js']) app.static(joinPaths(page, file), join(folder, file));
  app.get(joinPaths(page, 'start.js'), { docs: false, contentType: 'text/javascript' }, () => START);
  app.get(page, { docs: false }, (ctx) => {
    const link = (to: string): string => escapeHtml(encodePath(joinPaths(prefixOf(ctx, page), to)).replace(/\/$/, ''));
    return ctx.html(pageOf(info.title ?? 'API', link(page), link(path)));
  });
}
