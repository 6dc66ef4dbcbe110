import type { Context } from '../context/context.js';
import { isThenable } from '../engine/thenable.js';
import { throwIfError } from '../http/errors.js';
import type { HttpRequest } from '../http/request.js';
import type { Params } from './pattern.js';
import type { Callback, Hook } from './registry.js';

function show(ctx: Context, params: object): void {
  (ctx as { params: object }).params = params;
}

/** The hook's callback, which finds what `read` gives laid over `ctx.params` for as long as it is the one at work. */
export function withOwnParams({ callback, kind }: Hook, read: (req: HttpRequest) => Params): Callback {
  return function (ctx, extra) {
    const outer = ctx.params;
    const own = { ...outer, ...read(ctx.req) };
    let working = 'self' as 'self' | 'inner' | 'nobody';
    let mayAnswer = !ctx.res.responded;
    const next = (given?: unknown): Promise<void> => {
      throwIfError(given);
      mayAnswer = false;
      working = 'inner';
      show(ctx, outer);
      const inner = (extra as () => Promise<void>)();
      const back = (): void => {
        if (working === 'nobody') return;
        working = 'self';
        show(ctx, own);
      };
      inner.then(back, back);
      return inner;
    };
    const done = (): void => {
      // What it has answered with, such as a WebSocket's handlers, may read later the names that are its alone.
      if (working === 'self') show(ctx, mayAnswer && ctx.res.responded ? { ...own, ...outer } : outer);
      working = 'nobody';
    };

    show(ctx, own);
    let result: unknown;
    try {
      result = callback.call(this, ctx, kind === 'around' ? next : extra);
    } finally {
      if (!isThenable(result)) done();
    }
    return isThenable(result) ? Promise.resolve(result).finally(done) : result;
  };
}
