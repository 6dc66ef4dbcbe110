import type { Outgoing } from '../http/outgoing.js';
import type { Reply } from '../http/reply.js';
import type { HttpRequest } from '../http/request.js';
import type { Request } from '../transport/exchange.js';

/** What is behind the interfaces of `ctx.req` and `ctx.res`. */
export interface Parts {
  readonly req: Request;
  readonly res: Outgoing;
}

export function partsOf(ctx: { readonly req: HttpRequest; readonly res: Reply }): Parts {
  return ctx as Parts;
}
