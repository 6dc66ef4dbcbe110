import { AsyncResource } from 'node:async_hooks';
import type { OwnContext } from '../context/context.js';
import { isThenable } from '../engine/thenable.js';
import type { Outcome } from '../transport/exchange.js';
import type { Step } from './step.js';

function runHooks(ctx: OwnContext, steps: readonly Step[], outcome: Outcome): Promise<void> | undefined {
  for (const [index, { callback, self, ownParams }] of steps.entries()) {
    const result = ctx.req.exchange.guard((given) => callback.call(self, ctx, given), outcome, 'A finish hook failed');
    // `ctx.params` can show only one pattern's names at a time.
    if (ownParams && isThenable(result)) {
      return Promise.allSettled([result]).then(() => runHooks(ctx, steps.slice(index + 1), outcome));
    }
  }
  return undefined;
}

/**
 * Gives the exchange the hooks that cover its request, to run in the present async context. It is called before the
 * chain, since a shutdown may cut that, and again after it, for what the middleware has entered.
 */
export function armFinishHooks(ctx: OwnContext, all: readonly Step[]): void {
  const steps = all.filter(({ applies }) => applies?.(ctx.req) ?? true);
  if (steps.length === 0) return;
  const scope = new AsyncResource('PicovebFinish');
  ctx.req.exchange.setFinishHooks((outcome) => scope.runInAsyncScope(runHooks, undefined, ctx, steps, outcome));
}
