// Turns what a handler returns, or throws, into a recorded response.
import { isStreamSource } from '../http/body-source.js';
import { HttpError } from '../http/errors.js';
import { isHtml } from '../http/html.js';
import { logError } from '../http/logger.js';
import { type Problem, problemJson, problemPage } from '../http/problem.js';
import { field, type Reply, Stage, Type } from '../http/reply.js';
import type { HttpRequest } from '../http/request.js';
import { isWebResponse, recordWebResponse } from '../http/web-response.js';
import type { Context } from './context.js';

export function recordProblem(req: HttpRequest, res: Reply, problem: Problem): void {
  if (res.stage === Stage.Sent) return;
  res.clear(problem.status);
  const page = /\btext\/html\b/i.test(req.header('accept') ?? '');
  res.record(page ? Type.Html : Type.Problem, page ? problemPage(problem) : problemJson(problem), problem.status);
  setProblemHeaders(res, problem);
}

export function setProblemHeaders(res: Reply, { headers = {} }: Problem): void {
  for (const [name, value] of Object.entries(headers)) res.set(field(name, value, false));
}

export function problemOf(error: unknown): Problem {
  return error instanceof HttpError ? error : { status: 500 };
}

export function logFailure(req: HttpRequest, err: unknown, message = 'A request failed'): void {
  if (err instanceof HttpError && (err.status < 500 || (err.status !== 500 && err.cause === undefined))) return;
  // What awaited ctx.signal stops like this when the client leaves.
  if (req.signal.aborted && (err === req.signal.reason || (err as Error | undefined)?.name === 'AbortError')) return;
  logError(req.scope.logger, { err, method: req.method, path: req.path, route: req.route }, message);
}

export function announceFinal(req: HttpRequest, res: Reply): void {
  const listeners = res.onFinal ?? [];
  res.onFinal = undefined;
  for (const listener of listeners) {
    try {
      listener();
    } catch (error) {
      logFailure(req, error);
    }
  }
}

/** Middleware responds by returning a web Response. Other values mean nothing, as arrow functions return any. */
export function acceptResponse({ res }: Context, result: unknown): void {
  if (result !== res && res.stage !== Stage.TakenOver && isWebResponse(result)) recordWebResponse(res, result);
}

export function acceptResult(ctx: Context, result: unknown): void {
  const { res } = ctx;
  if (res.stage !== Stage.Empty) return acceptResponse(ctx, result);
  if (typeof result === 'string') return void res.record(Type.Text, result, undefined);
  if (isHtml(result)) return void ctx.html(result);
  if (result === undefined || result === res || typeof result === 'function') {
    const { method, route, path } = ctx.req;
    throw new TypeError(`${method} ${route ?? path} gave no response: return a value, or call ctx.text() or its like`);
  }
  if (typeof result === 'object' && result !== null && Object.getPrototypeOf(result) !== Object.prototype) {
    if (isWebResponse(result)) return recordWebResponse(res, result);
    if (ArrayBuffer.isView(result) || result instanceof ArrayBuffer) return void ctx.bytes(result);
    if (result instanceof Blob) return void ctx.stream(result.stream(), { type: result.type, length: result.size });
  }
  if (typeof result === 'object' && result !== null && isStreamSource(result)) ctx.stream(result);
  else res.record(Type.Json, JSON.stringify(result), undefined);
}
