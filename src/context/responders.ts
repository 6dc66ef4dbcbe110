// What a Context's responders do, before a takeover and after one.

import type { Duplex } from 'node:stream';
import { checkAmount, checkNames } from '../engine/settings.js';
import { isThenable } from '../engine/thenable.js';
import { BodySource, StreamBody, type StreamSource } from '../http/body-source.js';
import { field, fieldsOf } from '../http/field.js';
import { HTML_STREAM } from '../http/html.js';
import { Outgoing, Stage, Type } from '../http/outgoing.js';
import { encodeUrl } from '../http/path.js';
import { type Problem, problemJson, problemPage } from '../http/problem.js';
import type { HttpRequest } from '../http/request.js';
import { checkStatus } from '../http/status.js';
import { type FileOptions, respondWithPath } from '../static/single-file.js';
import { Takeover, takeoverOf } from '../transport/takeover.js';
import { isGeneratorFunction } from './generator-handler.js';
import type { Parts } from './parts.js';

export interface StreamOptions {
  /** application/octet-stream by default. */
  type?: string;
  status?: number;
  /** In bytes. Without it the body is sent in chunks. */
  length?: number;
}

/** Where a responder records: the response itself, or after a takeover a new one with the headers set so far. */
function draftOf(res: Outgoing): Outgoing {
  if (res.stage !== Stage.TakenOver) return res;
  const draft = new Outgoing();
  draft.code = res.code;
  draft.fields = res.fields?.filter(({ ofBody }) => !ofBody);
  return draft;
}

function recorded({ req, res }: Parts, draft: Outgoing): Outgoing {
  if (draft !== res) takeoverOf(req.exchange)?.respond(req, draft);
  return res;
}

/** The exchange then waits for the source's clean-up, whoever closes it: its end, HEAD, or a response in its place. */
export function holdSource({ req, res }: Parts): void {
  const source = res.content;
  if (source instanceof BodySource && !res.settled) req.exchange.hold(() => source.discard());
}

export function respond(ctx: Parts, type: number, body: string | Uint8Array | undefined, status?: number): Outgoing {
  const draft = draftOf(ctx.res);
  draft.record(type, body, status);
  return recorded(ctx, draft);
}

export function textOf(value: unknown): string {
  if (value !== null && value !== undefined && typeof value !== 'object') return String(value);
  const promised = isThenable(value) ? ' Is an await missing?' : '';
  throw new TypeError(`A response's text must be a string, not ${value === null ? null : typeof value}.${promised}`);
}

export function setProblemHeaders(res: Outgoing, { headers = {} }: Problem): void {
  const fields = fieldsOf(headers);
  for (const { name } of fields) res.remove(name.lower);
  for (const one of fields) res.add(one);
}

export function recordProblem(req: HttpRequest, res: Outgoing, problem: Problem): void {
  if (res.settled) return;
  res.clear(problem.status);
  const page = /\btext\/html\b/i.test(req.header('accept') ?? '');
  res.record(page ? Type.Html : Type.Problem, page ? problemPage(problem) : problemJson(problem), problem.status);
  setProblemHeaders(res, problem);
}

export function respondNotFound(ctx: Parts): Outgoing {
  if (ctx.res.settled) return ctx.res;
  const draft = draftOf(ctx.res);
  // The handler goes on, and may yet answer otherwise.
  const { serialize } = draft;
  recordProblem(ctx.req, draft, { status: 404 });
  draft.serialize = serialize;
  draft.missing = true;
  return recorded(ctx, draft);
}

function locationOf(url: unknown): string {
  const text = url === null || url === undefined || typeof url === 'function' ? undefined : String(url);
  // An object without a text of its own, such as a promise, would lead to a page named for its type.
  if (typeof url === 'string' || (text !== undefined && typeof url !== 'boolean' && !text.startsWith('[object '))) {
    return encodeUrl(text as string);
  }
  const promised = isThenable(url) ? ' Is an await missing?' : '';
  throw new TypeError(`ctx.redirect() needs a string or a URL, not ${url === null ? null : typeof url}.${promised}`);
}

export function respondWithRedirect(ctx: Parts, url: unknown, status: number): Outgoing {
  if (checkStatus(status, 300) > 399) throw new RangeError(`A redirect's status must be 3xx, not ${status}`);
  const location = field('Location', locationOf(url), true);
  const draft = draftOf(ctx.res);
  if (draft.record(Type.None, undefined, status)) draft.set(location);
  return recorded(ctx, draft);
}

export function respondWithFile(ctx: Parts, path: string | URL, options: FileOptions): Outgoing {
  const draft = draftOf(ctx.res);
  return respondWithPath(ctx.req, draft, path, options) ? recorded(ctx, draft) : respondNotFound(ctx);
}

export function respondWithStream(ctx: Parts, source: StreamSource, options: StreamOptions): Outgoing {
  const draft = draftOf(ctx.res);
  // First, so that the source is closed whatever else is wrong.
  const body = new StreamBody(
    typeof source === 'function' && isGeneratorFunction(source) ? (source as () => StreamSource)() : source,
  );
  try {
    checkNames('ctx.stream', options, ['type', 'status', 'length']);
    const { type, status, length } = options;
    if (length !== undefined) body.size = checkAmount('length', length);
    const typeField = type ? field('Content-Type', type, true) : undefined;
    const usualType = HTML_STREAM in Object(source) ? Type.Html : Type.Bytes;
    if (draft.record(usualType, body, status) && typeField) draft.offer(typeField);
  } catch (error) {
    body.discard();
    throw error;
  }
  holdSource(ctx);
  return recorded(ctx, draft);
}

export function takeOver({ req, res }: Parts): Duplex {
  const { exchange } = req;
  const already = takeoverOf(exchange);
  if (already) return already.connection;
  if (res.settled) throw new TypeError('The response has gone, so the connection cannot be taken over');
  const line = exchange.transport.takeOver();
  res.clear(res.code, false);
  res.stage = Stage.TakenOver;
  const { connection } = new Takeover(line, req, res);
  exchange.announceHead();
  return connection;
}
