// Runs a request through its middleware and its handler. Nothing here makes a promise or a closure until a callback has.

import type { OwnContext } from '../context/context.js';
import { Onward } from '../context/onward.js';
import { recordProblem } from '../context/responders.js';
import { acceptResponse, acceptResult, dropResult } from '../context/results.js';
import { isThenable } from '../engine/thenable.js';
import { throwIfError } from '../http/errors.js';
import { Stage } from '../http/outgoing.js';
import { logFailure } from '../transport/failure.js';
import { newMark, runMarked, shutOut } from './latecomers.js';
import type { Call } from './place.js';
import type { Step } from './step.js';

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
    if (result === undefined && ctx.res.stage === Stage.Empty) continue;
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

function isMiddleware(value: unknown): boolean {
  const { before, around, after } = value as Record<string, unknown>;
  return [value, before, around, after].some((one) => typeof one === 'function');
}

/** `status` is the response's from before the middleware ran. What looks like a refusal, or a slip, lets nobody in. */
function stops(ctx: OwnContext, result: unknown, status: number): boolean {
  const { req, res } = ctx;
  acceptResponse(ctx, result);
  if (res.responded || result === undefined || result === null || result === true) return res.responded;
  const isBody = typeof result === 'string' || Object.getPrototypeOf(result) === Object.prototype;
  if (result === false) recordProblem(req, res, { status: 403 });
  else if (isBody && res.code >= 400 && res.code !== status) acceptResult(ctx, result);
  // An arrow function also gives what it has stored on the Context.
  else if ((isBody || typeof result === 'function') && isMiddleware(result) && !Object.values(ctx).includes(result)) {
    throw new TypeError(
      'A middleware returned a middleware, which would never run. Is a call missing, as in use(guard())?',
    );
  }
  return res.responded;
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
