// Turns what a handler or a middleware returns into a recorded response.
import { types } from 'node:util';
import type { StreamSource } from '../http/body-source.js';
import { isHtml } from '../http/html.js';
import { Stage, Type } from '../http/outgoing.js';
import { isStreamSource, Puller } from '../http/puller.js';
import { isWebResponse, recordWebResponse, sourceOf } from '../http/web-response.js';
import type { OwnContext } from './context.js';

/** A returned error is a thrown one. As a value it would be a success, or would let a request past its guard. */
export function throwIfError(result: unknown): void {
  // The second test knows the errors of another realm, such as a test runner's. It is slow, so plain values skip it.
  if (typeof result !== 'object' || result === null) return;
  if (result instanceof Error || (!(result instanceof Object) && types.isNativeError(result))) throw result;
}

/** Closes the source in a result that came too late to be sent. */
export function dropResult(result: unknown): void {
  throwIfError(result);
  const source = isWebResponse(result) ? sourceOf(result) : result;
  if (isStreamSource(source) && !(source as ReadableStream).locked) new Puller(source).close();
}

/** Middleware responds by returning a web Response. Other values mean nothing, as arrow functions return any. */
export function acceptResponse({ res }: OwnContext, result: unknown): void {
  if (result === res) return;
  throwIfError(result);
  if (!isWebResponse(result)) return;
  if (res.stage === Stage.TakenOver) dropResult(result);
  else recordWebResponse(res, result);
}

export function acceptResult(ctx: OwnContext, result: unknown): void {
  const { res } = ctx;
  // Its status and headers may be all that it has.
  if (result === res) return void (res.stage === Stage.Empty && res.record(Type.None, undefined, undefined));
  if (res.settled) return dropResult(result);
  if (res.stage !== Stage.Empty) return acceptResponse(ctx, result);
  if (typeof result === 'string') return void res.record(Type.Text, result, undefined);
  if (isHtml(result)) return void ctx.html(result);
  if (result === undefined || typeof result === 'function') {
    const { method, route, path } = ctx.req;
    throw new TypeError(`${method} ${route ?? path} gave no response: return a value, or call ctx.text() or its like`);
  }
  if (typeof result === 'object' && result !== null && Object.getPrototypeOf(result) !== Object.prototype) {
    throwIfError(result);
    if (isWebResponse(result)) return recordWebResponse(res, result);
    if (ArrayBuffer.isView(result) || result instanceof ArrayBuffer) return void ctx.bytes(result);
    if (result instanceof Blob) return void ctx.stream(result.stream(), { type: result.type, length: result.size });
  }
  if (isStreamSource(result)) ctx.stream(result as StreamSource);
  else res.record(Type.Json, JSON.stringify(result), undefined);
}
