// The static roots of an app and its controllers, and the plans that answer from them.
import type { OwnContext } from '../context/context.js';
import { respondNotFound, respondWithRedirect } from '../context/responders.js';
import { encodePath } from '../http/path.js';
import type { HttpRequest } from '../http/request.js';
import type { Asset, StaticRoot } from '../static/static-root.js';
import type { Request } from '../transport/exchange.js';
import { coveredEnd, type Pattern } from './pattern.js';
import { type Plan, planWith } from './plan.js';
import { aliases } from './step.js';

export interface Folder {
  prefix: Pattern;
  root: StaticRoot;
  plan: Plan;
}

interface Found {
  folder: Folder;
  asset: Asset;
  /** Where the prefix ends in the path. */
  end: number;
}

// Missing scripts and pictures, and API calls, should fail as such and not get a page.
function wantsPage(req: HttpRequest): boolean {
  const accept = req.header('accept') ?? '*/*';
  if (/\btext\/html\b/i.test(accept)) return true;
  // A browser names HTML when it wants a page, so its */* is a script's.
  if (accept.trim() !== '*/*' || req.header('sec-fetch-dest') !== undefined) return false;
  return !req.path.includes('.', req.path.lastIndexOf('/'));
}

function planFor(req: Request, { folder, asset, end }: Found, fallback: boolean): Plan {
  const { plan, root } = folder;
  const answer = (callback: (ctx: OwnContext) => unknown): Plan => planWith(plan, { callback, self: undefined });
  if (asset.alias !== undefined) {
    const sameFile = !fallback && !asset.isIndex && root.find(asset.alias) !== undefined;
    aliases.set(req, { path: req.path.slice(0, end) + asset.alias, sameFile });
  }
  // Relative links in an index resolve against the folder only if the URL ends in a slash.
  if (asset.isIndex && req.path !== '/' && !req.sentPath.endsWith('/')) {
    const location = `${encodePath(req.path)}/${Buffer.from(req.search, 'latin1')}`;
    return answer((ctx) => respondWithRedirect(ctx, location, 301));
  }
  return answer((ctx) => (root.serve(req, ctx.res, asset) ? ctx.res : respondNotFound(ctx)));
}

/** One URL gets the page or a 404 by these headers, so a cache must keep the two apart. */
function varying(plan: Plan): Plan {
  const { callback, self } = plan.handler;
  const vary = (ctx: OwnContext): unknown => {
    ctx.res.vary('Accept');
    ctx.res.vary('Sec-Fetch-Dest');
    return callback.call(self, ctx);
  };
  return planWith(plan, { callback: vary, self: undefined });
}

export class Folders {
  /** `folders` has the most particular first. */
  constructor(private readonly folders: Folder[]) {}

  find(req: HttpRequest, fallback = false): Found | undefined {
    const { path } = req;
    for (const folder of this.folders) {
      const end = coveredEnd(folder.prefix, path);
      const { host } = folder.plan.place;
      if (end < 0 || (host !== undefined && host !== req.hostname)) continue;
      const asset = fallback ? folder.root.findFallback() : folder.root.find(path === '/' ? '' : path.slice(end));
      if (asset !== undefined) return { folder, asset, end };
    }
    return undefined;
  }

  planFile(req: Request): Plan | undefined {
    const found = this.find(req);
    return found && planFor(req, found, false);
  }

  /** The single-page fallback, or else `miss`. */
  planFallback(req: Request, miss: () => Plan): Plan {
    const found = this.find(req, true);
    if (found === undefined) return miss();
    return varying(wantsPage(req) ? planFor(req, found, true) : miss());
  }
}
