// Runs a request through its middleware and its handler. Nothing here makes a promise or a closure until a callback has.

import type { OwnContext } from '../context/context.js';
import { Onward } from '../context/onward.js';
import { recordProblem } from '../context/responders.js';
import { acceptRefusal, acceptResult, dropResult } from '../context/results.js';
import { isThenable } from '../engine/thenable.js';
import { warnOnce } from '../engine/warn-once.js';
import { throwIfError } from '../http/errors.js';
import { Stage } from '../http/outgoing.js';
import { logFailure } from '../transport/failure.js';
import { newMark, runMarked, shutOut } from './latecomers.js';
import type { Call } from './place.js';
import { isMiddleware } from './registry.js';
import type { Step } from './step.js';

/** Statuses that a guard sets when it means to turn a request away. */
const REFUSALS = [302, 303, 307, 401, 403];

export interface Chain {
  readonly steps: readonly Step[];
  readonly handler: Call;
}

/**
 * Gives the handler's result, or the response where middleware stopped the chain; or a promise of either. `wrapped` says
 * that an around-middleware is waiting for it.
 */
export function runChain(ctx: OwnContext, chain: Chain, from: number, wrapped: boolean): unknown {
  const { steps, handler } = chain;
  for (let index = from; index < steps.length; index++) {
    const step = steps[index];
    if (step.applies !== undefined && !step.applies(ctx.req)) continue;
    if (step.wraps) return runAround(ctx, chain, index, wrapped);
    const status = ctx.res.code;
    const result = step.callback.call(step.self, ctx);
    if (result === undefined && ctx.res.stage === Stage.Empty && ctx.res.code === status) continue;
    if (isThenable(result)) return awaitStep(ctx, result, status, chain, index + 1, wrapped);
    if (stops(ctx, result, status)) return ctx.res;
    if (result instanceof Onward && result.scope) {
      return result.scope.runInAsyncScope(runChain, undefined, ctx, chain, index + 1, wrapped);
    }
  }
  if (ctx.req.body !== undefined) ctx.req.checkLength();
  return handler.callback.call(handler.self, ctx);
}

function awaitStep(
  ctx: OwnContext,
  pending: unknown,
  status: number,
  chain: Chain,
  next: number,
  wrapped: boolean,
): unknown {
  return Promise.resolve(pending).then((result) =>
    stops(ctx, result, status) ? ctx.res : runChain(ctx, chain, next, wrapped),
  );
}

/** `status` is the response's from before the middleware ran. What looks like a refusal, or a slip, lets nobody in. */
function stops(ctx: OwnContext, result: unknown, status: number): boolean {
  const { req, res } = ctx;
  if (result === false) {
    if (!res.responded) recordProblem(req, res, { status: 403 });
    return true;
  }
  acceptRefusal(ctx, result, status);
  if (res.responded) return true;
  if (res.code !== status && REFUSALS.includes(res.code) && !(result instanceof Onward)) {
    const remedy = 'To refuse a request, throw an HttpError, or respond, as with ctx.redirect()';
    warnOnce('PICOVEB_STATUS_ALONE', `A middleware set the status ${res.code}, which alone stops nothing. ${remedy}`);
  }
  if (result === undefined || result === null) return false;
  const isPlain = typeof result === 'function' || Object.getPrototypeOf(result) === Object.prototype;
  // An arrow function also gives what it has stored on the Context.
  if (isPlain && isMiddleware(result) && !Object.values(ctx).includes(result)) {
    throw new TypeError(
      'A middleware returned a middleware, which would never run. Is a call missing, as in use(guard())?',
    );
  }
  return false;
}

async function runAround(ctx: OwnContext, chain: Chain, index: number, wrapped: boolean): Promise<unknown> {
  const { req, res } = ctx;
  const step = chain.steps[index];
  const status = res.code;
  const mark = wrapped && step.hook.givesUp ? newMark() : undefined;
  let inner: Promise<void> | undefined;
  let state = 'waiting' as 'waiting' | 'running' | 'settled' | 'abandoned';

  const runInner = async (): Promise<void> => {
    state = 'running';
    try {
      const result = await runChain(ctx, chain, index + 1, true);
      if ((state as string) === 'abandoned' && res.stage !== Stage.TakenOver) dropResult(ctx, result);
      else acceptResult(ctx, result);
    } catch (error) {
      // Once the middleware has answered without the handler, nobody else would see its error.
      if ((state as string) === 'abandoned') logFailure(req, error, 'A handler failed after its response had gone');
      throw error;
    } finally {
      if ((state as string) === 'abandoned') req.exchange.leave();
      state = 'settled';
    }
  };
  const next = (given?: unknown): Promise<void> => {
    // Express's way to refuse.
    throwIfError(given);
    if (inner) throw new TypeError('An around middleware may call next() only once');
    // Its answer has gone without the handler, so that must not start now.
    if (state === 'abandoned') return Promise.resolve();
    inner = mark ? runMarked(mark, runInner) : runInner();
    inner.catch(() => {});
    return inner;
  };

  try {
    const result = await step.callback.call(step.self, ctx, next);
    // It did not wait for next(), or let its error pass without a response.
    if (!stops(ctx, result, status)) await inner;
  } finally {
    if (state === 'running') {
      req.exchange.enter();
      shutOut(res, !wrapped, mark);
    }
    state = 'abandoned';
  }
  if (!res.responded) acceptResult(ctx, undefined);
  return res;
}
