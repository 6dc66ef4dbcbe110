// Takes a request from its plan's chain, through onError, onNotFound and the after-middleware, to the sender.
import type { OwnContext } from '../context/context.js';
import { recordProblem, setProblemHeaders } from '../context/responders.js';
import { acceptResponse, acceptResult } from '../context/results.js';
import { isThenable } from '../engine/thenable.js';
import { HttpError } from '../http/errors.js';
import { Stage, Type } from '../http/outgoing.js';
import type { Problem } from '../http/problem.js';
import type { Exchange } from '../transport/exchange.js';
import { CLIENT_LEFT, isAbort, logFailure } from '../transport/failure.js';
import { awaitFirstChunk } from '../transport/first-chunk.js';
import { send } from '../transport/sender.js';
import { takeoverOf } from '../transport/takeover.js';
import { runChain } from './chain.js';
import { armFinishHooks } from './finish-hooks.js';
import { lastSteps } from './last-step.js';
import { inherit, release } from './latecomers.js';
import type { Call } from './place.js';
import type { Plan } from './plan.js';

/** Never throws, and sends exactly one response, unless the connection is taken over. */
export function runPlan(ctx: OwnContext, plan: Plan): void {
  const { req, res } = ctx;
  req.exchange.occupant = res;
  req.exchange.enter();
  if (plan.finishes.length > 0) armFinishHooks(ctx, plan.finishes);
  try {
    const result = runChain(ctx, plan, 0, false);
    if (result !== res || res.stage === Stage.Empty) {
      if (isThenable(result)) return awaitResult(ctx, plan, result);
      acceptResult(ctx, result);
    }
  } catch (error) {
    return recover(ctx, plan, error, 0);
  }
  conclude(ctx, plan);
}

function awaitResult(ctx: OwnContext, plan: Plan, pending: PromiseLike<unknown>): void {
  const { res } = ctx;
  Promise.resolve(pending).then(
    (result) => (res.admits ? inherit(res, () => accept(ctx, plan, result)) : accept(ctx, plan, result)),
    (error) => (res.admits ? inherit(res, () => recover(ctx, plan, error, 0)) : recover(ctx, plan, error, 0)),
  );
}

function accept(ctx: OwnContext, plan: Plan, result: unknown): void {
  try {
    if (result !== ctx.res || ctx.res.stage === Stage.Empty) acceptResult(ctx, result);
  } catch (error) {
    return recover(ctx, plan, error, 0);
  }
  conclude(ctx, plan);
}

function conclude(ctx: OwnContext, plan: Plan): void {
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
  ctx: OwnContext,
  { callback, self }: Call,
  error: unknown,
  done: () => void,
  fail: (error: unknown) => void,
): void {
  const take = (result: unknown): void => {
    if (result !== undefined) acceptResult(ctx, result);
  };
  try {
    const result = callback.call(self, ctx, error);
    if (isThenable(result)) return void Promise.resolve(result).then(take).then(done, fail);
    take(result);
  } catch (failure) {
    return fail(failure);
  }
  done();
}

function problemOf(exchange: Exchange, error: unknown): Problem {
  const aborted = isAbort(exchange, error);
  if (aborted || (error !== undefined && error === exchange.body?.error)) exchange.heedHangup();
  if (error instanceof HttpError) return error;
  return { status: !aborted ? 500 : exchange.state === 'left' || exchange.hungUp ? CLIENT_LEFT : 503 };
}

/** Makes an error response, and goes on with the after-middleware from `next`. */
function recover(ctx: OwnContext, plan: Plan, error: unknown, next: number): void {
  const { req, res } = ctx;
  if (res.stage === Stage.TakenOver) {
    logFailure(req, error);
    takeoverOf(req.exchange)?.fail();
    return deliver(ctx, plan);
  }
  // An onError may fail with a stream, which must not come back to it for ever.
  const goOn = (): void => runAfters(ctx, plan, next, true);
  const answer = (failure: unknown): void => {
    logFailure(req, failure);
    try {
      recordProblem(req, res, problemOf(req.exchange, failure));
    } catch (unsendable) {
      logFailure(req, unsendable);
      recordProblem(req, res, { status: 500 });
    }
    goOn();
  };
  if (plan.onError === undefined) return answer(error);

  const problem = problemOf(req.exchange, error);
  try {
    res.clear(problem.status);
    setProblemHeaders(res, problem);
  } catch (unsendable) {
    return answer(unsendable);
  }
  const proceed = (): void => {
    if (!res.responded) return answer(error);
    if (res.code >= 500) logFailure(req, error);
    goOn();
  };
  callHandler(ctx, plan.onError, error, proceed, (failure) => {
    if (failure !== error) logFailure(req, error);
    if (res.stage === Stage.TakenOver) recover(ctx, plan, failure, next);
    else answer(failure);
  });
}

/** A stream is tried before the next of them runs, so that they see the 500 of one that fails at once. */
function runAfters(ctx: OwnContext, plan: Plan, from: number, recovered = false): void {
  const { afters } = plan;
  const { req, res } = ctx;
  for (let index = from; res.stage !== Stage.TakenOver; index++) {
    if (typeof res.content === 'object' && !req.exchange.over) {
      const first = awaitFirstChunk(res, req.method === 'HEAD');
      if (first) return awaitStream(ctx, plan, first, index, recovered && index === from);
    }
    if (index >= afters.length) break;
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
  if (req.notes === undefined) deliver(ctx, plan);
  else runLastStep(ctx, plan);
}

function runLastStep(ctx: OwnContext, plan: Plan): void {
  const step = lastSteps.get(ctx.req);
  if (step === undefined || ctx.res.stage === Stage.TakenOver) return deliver(ctx, plan);
  lastSteps.set(ctx.req, undefined);
  try {
    const pending = step.conclude();
    if (pending) return awaitAfter(ctx, plan, pending, plan.afters.length);
  } catch (error) {
    return recover(ctx, plan, error, plan.afters.length);
  }
  deliver(ctx, plan);
}

function awaitStream(ctx: OwnContext, plan: Plan, first: Promise<void>, next: number, isErrorPage: boolean): void {
  first.then(
    () => runAfters(ctx, plan, next),
    (error) => {
      // Closing a source may make it fail.
      if (ctx.req.exchange.over) runAfters(ctx, plan, next);
      else recover(ctx, isErrorPage ? { ...plan, onError: undefined } : plan, error, next);
    },
  );
}

function awaitAfter(ctx: OwnContext, plan: Plan, pending: PromiseLike<unknown>, next: number): void {
  Promise.resolve(pending)
    .then((result) => acceptResponse(ctx, result))
    .then(
      () => runAfters(ctx, plan, next),
      (error) => recover(ctx, plan, error, next),
    );
}

function deliver(ctx: OwnContext, plan: Plan): void {
  const { req, res } = ctx;
  const { exchange } = req;
  if (plan.finishes.length > 0) armFinishHooks(ctx, plan.finishes);
  if (res.admits !== undefined) release(res);
  if (res.stage !== Stage.TakenOver) {
    res.stage = Stage.Sent;
    exchange.announceHead();
    try {
      send(exchange, req, res);
    } catch (error) {
      sendLastResort(ctx, error);
    }
  }
  exchange.leave();
}

function sendLastResort({ req, res }: OwnContext, error: unknown): void {
  logFailure(req, error, 'A response could not be sent');
  res.stage = Stage.Recorded;
  res.fields = undefined;
  res.record(Type.None, undefined, 500);
  res.stage = Stage.Sent;
  send(req.exchange, req, res);
}
