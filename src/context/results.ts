// Turns what a handler or a middleware returns into a recorded response.

import type { StreamSource } from '../http/body-source.js';
import { throwIfError } from '../http/errors.js';
import { isHtml } from '../http/html.js';
import { Stage, Type } from '../http/outgoing.js';
import { isStreamSource, Puller } from '../http/puller.js';
import { isWebResponse, recordWebResponse, sourceOf } from '../http/web-response.js';
import type { OwnContext } from './context.js';
import { Onward } from './onward.js';
import type { Parts } from './parts.js';
import { holdSource } from './responders.js';

/** Closes the source in a result that came too late to be sent. */
export function dropResult({ req }: Parts, result: unknown): void {
  throwIfError(result);
  const source = isWebResponse(result) ? sourceOf(result) : result;
  if (isStreamSource(source) && !(source as ReadableStream).locked)
    req.exchange.awaitCleanUp(new Puller(source).close());
}

function respondWithWebResponse(ctx: Parts, response: Response): void {
  recordWebResponse(ctx.res, response);
  holdSource(ctx);
}

/** Middleware responds by returning a web Response. Other values mean nothing, as arrow functions return any. */
export function acceptResponse(ctx: OwnContext, result: unknown): void {
  const { res } = ctx;
  if (result === res) return;
  throwIfError(result);
  if (!isWebResponse(result)) return;
  if (res.stage === Stage.TakenOver) dropResult(ctx, result);
  else respondWithWebResponse(ctx, result);
}

/**
 * A guard has also answered if it has changed the status from `before`, and returns `ctx.res` or, under an error status,
 * anything that could be a body.
 */
export function acceptRefusal(ctx: OwnContext, result: unknown, before: number): void {
  acceptResponse(ctx, result);
  const { res } = ctx;
  if (res.code === before || res.responded || result instanceof Onward) return;
  const isBody = typeof result === 'string' || (typeof result === 'object' && result !== null);
  if (result === res || (isBody && res.code >= 400)) acceptResult(ctx, result);
}

export function acceptResult(ctx: OwnContext, result: unknown): void {
  const { res } = ctx;
  // Its status and headers may be all that it has.
  if (result === res) return void (res.stage === Stage.Empty && res.record(Type.None, undefined, undefined));
  if (res.settled) return dropResult(ctx, result);
  if (res.stage !== Stage.Empty) return acceptResponse(ctx, result);
  if (typeof result === 'string') return void res.record(Type.Text, result, undefined);
  if (isHtml(result)) return void ctx.html(result);
  if (result === undefined || typeof result === 'function') {
    const { method, route, path } = ctx.req;
    if (result) throw new TypeError(`${method} ${route ?? path} returned a function. Is a call missing?`);
    throw new TypeError(`${method} ${route ?? path} gave no response: return a value, or call ctx.text() or its like`);
  }
  if (typeof result === 'object' && result !== null && Object.getPrototypeOf(result) !== Object.prototype) {
    throwIfError(result);
    if (isWebResponse(result)) return respondWithWebResponse(ctx, result);
    if (ArrayBuffer.isView(result) || result instanceof ArrayBuffer) return void ctx.bytes(result);
    if (result instanceof Onward) return void ctx.notFound();
    if (result instanceof Blob) return void ctx.stream(result.stream(), { type: result.type, length: result.size });
  }
  if (isStreamSource(result)) ctx.stream(result as StreamSource);
  else res.record(Type.Json, JSON.stringify(result), undefined);
}
