import type { OwnContext } from '../context/context.js';
import { dropResult } from '../context/results.js';
import { isThenable } from '../engine/thenable.js';
import { HttpError, throwIfError } from '../http/errors.js';
import { IncomingBody } from '../http/incoming-body.js';
import { isWebResponse } from '../http/web-response.js';
import type { Request } from '../transport/exchange.js';
import { forwardedBody } from './forward.js';
import type { FetchHandler } from './types.js';
import { RequestBody } from './web-request/body.js';
import { type Arrival, RequestParts } from './web-request/parts.js';
import { requestOf } from './web-request/request.js';
import { urlOf } from './web-request/url.js';

function withoutHeaders({ headers, exchange }: Request, dropped: string[]): Arrival {
  const kept = Object.entries(headers).filter(([name]) => !dropped.includes(name));
  return { headers: Object.assign(Object.create(null), Object.fromEntries(kept)), exchange };
}

function partsOf(req: Request, light: boolean): RequestParts {
  const { method } = req;
  const url = urlOf(req);
  if (method === 'TRACE' || method === 'TRACK' || method === 'CONNECT')
    throw new HttpError(501, `${method} is not supported here`);
  const { chunks, dropped } = forwardedBody(req);
  const whole = req.body instanceof IncomingBody || req.gathered ? undefined : req.body;
  const body =
    chunks && method !== 'GET' && method !== 'HEAD'
      ? new RequestBody(chunks, whole, req.exchange.transport.site)
      : undefined;
  return new RequestParts(method, url, body, dropped.length > 0 ? withoutHeaders(req, dropped) : req, light);
}

function checked(ctx: OwnContext, body: RequestBody | undefined, response: unknown): Response {
  throwIfError(response);
  if (!isWebResponse(response)) throw new TypeError('A mounted fetch handler must return a Response');
  if (body?.refusal === undefined || response.status !== 500) return response;
  // Another framework does not know our errors, and takes a body that is too large or too slow for its own failure.
  dropResult(ctx, response);
  throw body.refusal;
}

/** With `light`, a request's headers only pass for Headers. */
export function routeToFetchHandler(handler: FetchHandler, light: boolean): (ctx: OwnContext) => unknown {
  return (ctx) => {
    const parts = partsOf(ctx.req, light);
    const { body } = parts;
    const result = handler(requestOf(parts));
    if (!isThenable(result)) return checked(ctx, body, result);
    return Promise.resolve(result).then((response) => checked(ctx, body, response));
  };
}
