import type { Context } from '../context/context.js';
import { checkAmount, checkNames } from '../engine/settings.js';
import { allowsAnyOrigin, type Origins, originMatcher } from '../http/origins.js';
import { field, type Reply } from '../http/reply.js';
import type { MiddlewareHooks } from '../routing/types.js';

export interface CorsOptions {
  origins: Origins;
  /** Lets pages send cookies, and read the responses to such requests. */
  credentials?: boolean;
  /** By default GET, HEAD, POST, PUT, PATCH and DELETE. */
  methods?: string[];
  /** The request headers that pages may set. By default, any that they ask for. */
  headers?: string[];
  /** The response headers that pages may read, beside the safe ones. */
  exposeHeaders?: string[];
  /** For how many seconds a browser may remember a preflight. */
  maxAge?: number;
}

/** A page of another origin gets no CORS headers, so its browser withholds the response. The handler still runs. */
export function cors(options: CorsOptions): MiddlewareHooks {
  if (options?.origins === undefined)
    throw new TypeError('cors() needs origins, such as ["https://example.com"] or "*"');
  checkNames('cors()', options, ['origins', 'credentials', 'methods', 'headers', 'exposeHeaders', 'maxAge']);
  const { origins, credentials = false, headers, exposeHeaders = [], maxAge } = options;
  const methods = (options.methods ?? ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE']).join(', ').toUpperCase();
  const any = allowsAnyOrigin(origins);
  if (any && credentials)
    throw new TypeError('With credentials, "*" would let every site act as your users. List the origins');
  if (maxAge !== undefined) checkAmount('maxAge', maxAge);
  const allows = originMatcher(origins);
  const set = (res: Reply, name: string, value: string | number | undefined): void => {
    if (value !== undefined && value !== '') res.set(field(`Access-Control-${name}`, value, false));
  };

  function allow({ req, res }: Context): boolean {
    const origin = req.header('origin');
    if (!any) res.vary('Origin');
    if (!any && (origin === undefined || !allows(origin))) return false;
    set(res, 'Allow-Origin', any ? '*' : origin);
    if (credentials) set(res, 'Allow-Credentials', 'true');
    set(res, 'Expose-Headers', exposeHeaders.join(', '));
    return true;
  }

  return {
    // Here for connections that are taken over, which meet no after-middleware.
    before(ctx) {
      const { req, res } = ctx;
      const allowed = allow(ctx);
      if (req.method !== 'OPTIONS' || !req.header('origin') || !req.header('access-control-request-method')) return;
      if (!headers) res.vary('Access-Control-Request-Headers');
      if (allowed) {
        set(res, 'Allow-Methods', methods);
        set(res, 'Allow-Headers', headers?.join(', ') ?? req.header('access-control-request-headers'));
        set(res, 'Max-Age', maxAge);
      }
      return ctx.noContent();
    },
    // And here for the refusal of an earlier guard, which the page must be able to read.
    after: allow,
  };
}
