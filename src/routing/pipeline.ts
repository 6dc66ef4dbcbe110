// Runs a request through its plan. Nothing here makes a promise or a closure until a callback has returned one.
import { AsyncResource } from 'node:async_hooks';
import { type Context, takenConnectionOf } from '../context/context.js';
import {
  acceptResponse,
  acceptResult,
  announceFinal,
  logFailure,
  problemOf,
  recordProblem,
  setProblemHeaders,
} from '../context/results.js';
import { Stage, Type } from '../http/reply.js';
import type { Call, Plan, Step } from './plan.js';

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof value === 'object' && value !== null && typeof (value as PromiseLike<unknown>).then === 'function';
}

/** Never throws, and sends exactly one response, unless the connection is taken over. */
export function runPlan(ctx: Context, plan: Plan): void {
  try {
    const result = runSteps(ctx, plan, 0);
    if (result !== ctx.res) {
      if (isThenable(result)) return awaitResult(ctx, plan, result);
      acceptResult(ctx, result);
    }
  } catch (error) {
    return recover(ctx, plan, error, 0);
  }
  conclude(ctx, plan);
}

// The callbacks are attached outside any `around`, so the connection's next request, which they may start, does not
// inherit this one's AsyncLocalStorage.
function awaitResult(ctx: Context, plan: Plan, pending: PromiseLike<unknown>): void {
  const fail = (error: unknown): void => recover(ctx, plan, error, 0);
  Promise.resolve(pending).then((result) => {
    try {
      acceptResult(ctx, result);
    } catch (error) {
      return fail(error);
    }
    conclude(ctx, plan);
  }, fail);
}

/** Gives the handler's result, or the response where middleware stopped the chain; or a promise of either. */
function runSteps(ctx: Context, plan: Plan, from: number): unknown {
  const { steps, handler } = plan;
  for (let index = from; index < steps.length; index++) {
    const step = steps[index];
    if (step.applies !== undefined && !step.applies(ctx.req)) continue;
    if (step.wraps) return runAround(ctx, plan, step, index + 1);
    const result = step.callback.call(step.self, ctx);
    if (result === undefined && ctx.res.stage === Stage.Empty) continue;
    if (isThenable(result)) return awaitStep(ctx, plan, result, index + 1);
    if (stops(ctx, result)) return ctx.res;
  }
  if (ctx.req.body !== undefined) ctx.req.checkLength();
  return handler.callback.call(handler.self, ctx);
}

function awaitStep(ctx: Context, plan: Plan, pending: PromiseLike<unknown>, next: number): Promise<unknown> {
  return Promise.resolve(pending).then((result) => (stops(ctx, result) ? ctx.res : runSteps(ctx, plan, next)));
}

function stops(ctx: Context, result: unknown): boolean {
  acceptResponse(ctx, result);
  if (result === false && !ctx.res.responded) recordProblem(ctx.req, ctx.res, { status: 403 });
  return ctx.res.responded;
}

function runAround(ctx: Context, plan: Plan, step: Step, from: number): Promise<unknown> {
  let inner: Promise<void> | undefined;
  let abandoned = false;
  const runInner = async (): Promise<void> => {
    const result = await runSteps(ctx, plan, from);
    acceptResult(ctx, result);
  };
  const next = (): Promise<void> => {
    if (inner) throw new TypeError('An around middleware may call next() only once');
    inner = runInner();
    // Once the middleware has answered without the handler, as a timeout does, nobody else would see its error.
    inner.catch((error) => abandoned && logFailure(ctx.req, error, 'A handler failed after its response had gone'));
    return inner;
  };
  const run = async (): Promise<unknown> => {
    try {
      const result = await step.callback.call(step.self, ctx, next);
      // It did not wait for next(), or let its error pass without a response.
      if (!stops(ctx, result)) await inner;
    } finally {
      abandoned = true;
    }
    if (!ctx.res.responded) acceptResult(ctx, undefined);
    return ctx.res;
  };
  // A scope of its own, or AsyncLocalStorage's enterWith() would reach the other requests of the batch.
  return new AsyncResource('PicovebRequest').runInAsyncScope(run);
}

function conclude(ctx: Context, plan: Plan): void {
  if (!ctx.res.missing || plan.onNotFound === undefined) return runAfters(ctx, plan, 0);
  ctx.res.clear(404);
  const proceed = (): void => {
    if (!ctx.res.responded) recordProblem(ctx.req, ctx.res, { status: 404 });
    runAfters(ctx, plan, 0);
  };
  callHandler(ctx, plan.onNotFound, undefined, proceed, (error) => recover(ctx, plan, error, 0));
}

/** For onError and onNotFound, which may return nothing and leave the default response. */
function callHandler(
  ctx: Context,
  { callback, self }: Call,
  error: unknown,
  done: () => void,
  fail: (error: unknown) => void,
): void {
  const accept = (result: unknown): void => {
    if (result !== undefined) acceptResult(ctx, result);
  };
  try {
    const result = callback.call(self, ctx, error);
    if (isThenable(result)) return void Promise.resolve(result).then(accept).then(done, fail);
    accept(result);
  } catch (failure) {
    return fail(failure);
  }
  done();
}

/** Makes an error response, and goes on with the after-middleware from `next`. */
function recover(ctx: Context, plan: Plan, error: unknown, next: number): void {
  const { req, res } = ctx;
  if (res.stage === Stage.TakenOver) {
    logFailure(req, error);
    return void takenConnectionOf(res)?.destroy();
  }
  const answer = (failure: unknown): void => {
    logFailure(req, failure);
    try {
      recordProblem(req, res, problemOf(failure));
    } catch (unsendable) {
      logFailure(req, unsendable);
      recordProblem(req, res, { status: 500 });
    }
    runAfters(ctx, plan, next);
  };
  if (plan.onError === undefined) return answer(error);

  const problem = problemOf(error);
  try {
    res.clear(problem.status);
    setProblemHeaders(res, problem);
  } catch (unsendable) {
    return answer(unsendable);
  }
  const proceed = (): void => {
    if (!res.responded) return answer(error);
    if (res.code >= 500) logFailure(req, error);
    runAfters(ctx, plan, next);
  };
  callHandler(ctx, plan.onError, error, proceed, (failure) => {
    if (failure !== error) logFailure(req, error);
    answer(failure);
  });
}

function runAfters(ctx: Context, plan: Plan, from: number): void {
  const { afters } = plan;
  const { req, res } = ctx;
  for (let index = from; index < afters.length && res.stage !== Stage.TakenOver; index++) {
    const step = afters[index];
    if (step.applies !== undefined && !step.applies(req)) continue;
    try {
      const result = step.callback.call(step.self, ctx);
      if (result === undefined) continue;
      if (isThenable(result)) return awaitAfter(ctx, plan, result, index + 1);
      acceptResponse(ctx, result);
    } catch (error) {
      return recover(ctx, plan, error, index + 1);
    }
  }
  if (res.stage === Stage.TakenOver) return;
  res.stage = Stage.Sent;
  if (res.onFinal !== undefined) announceFinal(req, res);
  try {
    req.wire.send(req, res);
  } catch (error) {
    sendLastResort(ctx, error);
  }
}

function awaitAfter(ctx: Context, plan: Plan, pending: PromiseLike<unknown>, next: number): void {
  Promise.resolve(pending)
    .then((result) => acceptResponse(ctx, result))
    .then(
      () => runAfters(ctx, plan, next),
      (error) => recover(ctx, plan, error, next),
    );
}

// The sender refuses a response before it has written any of it.
function sendLastResort({ req, res }: Context, error: unknown): void {
  logFailure(req, error, 'A response could not be sent');
  res.fields = undefined;
  res.clear(500);
  res.record(Type.None, undefined, 500);
  res.stage = Stage.Sent;
  req.wire.send(req, res);
}
