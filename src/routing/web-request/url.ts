import { EventFlag } from '../../engine/protocol.js';
import { HttpError } from '../../http/errors.js';
import type { Request } from '../../transport/exchange.js';
import { forwardedTarget } from '../forward.js';

const LONGEST_HOST = 1024;
/** The URL parser would change nothing in it. */
const PLAIN_SEARCH = /^[!$-&(-;=?-~]*$/;

/** The last origin that the parser left as it was. Most requests have it too, and then need no parser. */
let last = { protocol: '', host: '', origin: '' };

/** As a Request would give it. Throws a 400. */
export function urlOf(req: Request): string {
  const { protocol, host } = req;
  if (host === last.host && protocol === last.protocol && req.flags & EventFlag.PlainPath) {
    const { search } = req;
    if (search === '' || PLAIN_SEARCH.test(search)) return last.origin + req.url;
  }
  const origin = `${protocol}://${host || 'localhost'}`;
  // Parsing a host that is not ASCII takes quadratic time. One from app.fetch() could start a path that no guard has seen.
  const fits = host.length <= LONGEST_HOST && !/[/\\?#]/.test(host) && URL.canParse(origin);
  const url = fits ? new URL(origin + forwardedTarget(req)) : undefined;
  if (url === undefined || url.username || url.password) throw new HttpError(400, 'The Host header is not a host');
  if (url.origin === origin) last = { protocol, host, origin };
  return url.href;
}
