import type { Context, OwnContext } from '../context/context.js';
import { acceptRefusal } from '../context/results.js';
import { isThenable } from '../engine/thenable.js';
import { Note } from '../http/note.js';
import type { Reply } from '../http/reply.js';
import type { MiddlewareHooks } from '../routing/types.js';

export interface Derived<T, C = Context> extends MiddlewareHooks<C> {
  /** The request's value. It throws where this middleware has not run, or has refused the request. */
  get(ctx: Context): T;
}

/**
 * A middleware that works out a value for each request, such as its user. To refuse one, `compute` responds, or gives or
 * throws an error. Anything else that it gives is the value.
 */
export function derive<R, C extends Context = Context>(
  compute: (ctx: C) => R,
): Derived<Exclude<Awaited<R>, Reply | Response | Error>, C> {
  if (typeof compute !== 'function') throw new TypeError(`derive() takes a function, not ${typeof compute}`);
  const values = new Note<unknown>();
  const keep = (ctx: Context, value: unknown, status: number): void => {
    acceptRefusal(ctx as OwnContext, value, status);
    if (!ctx.res.responded) values.set(ctx.req, value);
  };
  return {
    before(ctx) {
      const status = (ctx as Context as OwnContext).res.code;
      const value = compute(ctx);
      return isThenable(value)
        ? Promise.resolve(value).then((given) => keep(ctx, given, status))
        : keep(ctx, value, status);
    },
    get(ctx) {
      if (values.has(ctx.req)) return values.get(ctx.req) as never;
      const { method, route, path } = ctx.req;
      throw new Error(
        `This derive() has no value for ${method} ${route ?? path}. Add it with use(), at a path that covers that`,
      );
    },
  };
}
