import type { OwnContext } from '../context/context.js';
import { checkAmount, checkNames } from '../engine/settings.js';
import { field } from '../http/field.js';
import { allowsAnyOrigin, type Origins, originMatcher } from '../http/origins.js';
import type { Outgoing } from '../http/outgoing.js';
import { askedMethod } from '../routing/preflight.js';
import { PREFLIGHT } from '../routing/registry.js';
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

const GRANTS = /^access-control-allow-(origin|credentials|private-network)$/;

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
  const set = (res: Outgoing, name: string, value: string | number | undefined): void => {
    if (value !== undefined && value !== '') res.set(field(`Access-Control-${name}`, value, false));
  };

  function allow({ req, res }: OwnContext): boolean {
    const origin = req.header('origin');
    // What an upstream server or a mounted app allows is not what these rules allow.
    res.removeIf(({ name, ofBody }) => ofBody && GRANTS.test(name.lower));
    if (!any) res.vary('Origin');
    if (!any && (origin === undefined || !allows(origin))) return false;
    set(res, 'Allow-Origin', any ? '*' : origin);
    if (credentials) set(res, 'Allow-Credentials', 'true');
    set(res, 'Expose-Headers', exposeHeaders.join(', '));
    return true;
  }

  function allowPreflight(ctx: OwnContext): boolean {
    const { req, res } = ctx;
    const allowed = allow(ctx);
    if (!headers) res.vary('Access-Control-Request-Headers');
    if (allowed) {
      set(res, 'Allow-Methods', methods);
      set(res, 'Allow-Headers', headers?.join(', ') ?? req.header('access-control-request-headers'));
      set(res, 'Max-Age', maxAge);
    }
    return allowed;
  }

  const hooks = {
    // Here for connections that are taken over, which meet no after-middleware.
    before(ctx: OwnContext): unknown {
      if (!askedMethod(ctx.req)) return void allow(ctx);
      allowPreflight(ctx);
      return ctx.noContent();
    },
    // And here for the refusal of an earlier guard, which the page must be able to read.
    after: allow,
    [PREFLIGHT]: (ctx: OwnContext): unknown => (allowPreflight(ctx) ? ctx.noContent() : undefined),
  };
  return hooks;
}
