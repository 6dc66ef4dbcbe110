import type { Dispatcher } from 'undici';
import { IncomingBody } from '../../http/incoming-body.js';
import { forwardedBody } from '../../routing/forward.js';
import type { Request } from '../../transport/exchange.js';
import { type HeaderList, type HeaderRules, upstreamHeaders, valueIn } from './headers.js';

/** A body that came with its head goes in one write with the upstream's, unless that would change its framing. */
function wholeBody({ body, gathered }: Request, headers: HeaderList): Buffer | undefined {
  if (body === undefined || body instanceof IncomingBody || gathered) return undefined;
  if (valueIn(headers, 'content-length') !== `${body.length}`) return undefined;
  return typeof body === 'string' ? Buffer.from(body, 'latin1') : body;
}

export function upstreamRequest(
  req: Request,
  path: string,
  rules: HeaderRules,
  upgrades: boolean,
): Dispatcher.DispatchOptions {
  if (req.method === 'CONNECT') throw new Error('proxy() opens no tunnels, so it does not pass CONNECT on');
  const { chunks, dropped } = forwardedBody(req);
  const headers = upstreamHeaders(req, rules, dropped);
  // undici reads an async iterable as fast as the upstream does, though its types name only streams.
  const body = wholeBody(req, headers) ?? (chunks as Buffer | undefined);
  return { method: req.method, path, headers: headers as string[], body, upgrade: upgrades ? 'websocket' : undefined };
}
