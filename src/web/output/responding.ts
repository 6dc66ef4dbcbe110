// Holds what a handler returns, and what it gives to ctx.json(), to the route's response schemas.

import type { OwnContext } from '../../context/context.js';
import { dropResult } from '../../context/results.js';
import { isThenable } from '../../engine/thenable.js';
import { throwIfError } from '../../http/errors.js';
import { isHtml } from '../../http/html.js';
import { type Outgoing, Stage, Type } from '../../http/outgoing.js';
import { isStreamSource } from '../../http/puller.js';
import { isWebResponse } from '../../http/web-response.js';
import type { RouteOptions } from '../route-options.js';
import type { Writer } from './fast-writer.js';
import { serializerFor } from './serializer.js';
import { responseSchemasOf } from './statuses.js';

/** Gives `undefined` for a status that has no schema. */
export type Writers = (status: number) => Writer | undefined;

export function writersOf(options: RouteOptions): Writers | undefined {
  const { byStatus, success } = responseSchemasOf(options);
  if (byStatus.size === 0 && !success) return undefined;
  const writers = new Map([...byStatus].map(([status, schema]) => [status, serializerFor(schema)]));
  const listed = [...byStatus.keys()].some((status) => status < 300);
  const unlisted = (): never => {
    throw new TypeError('responses has no schema for the status of this success; add one, or give a listed status');
  };
  const other = success ? serializerFor(success) : listed ? unlisted : undefined;
  return (status) => writers.get(status) ?? (status < 300 ? other : undefined);
}

function write({ req }: OwnContext, writer: Writer, value: unknown): ReturnType<Writer> {
  try {
    return writer(value);
  } catch (cause) {
    if (!(cause instanceof TypeError || cause instanceof RangeError)) throw cause;
    throw new TypeError(`${req.method} ${req.route ?? req.path}: ${cause.message}`, { cause });
  }
}

function isBody(result: unknown): boolean {
  return (
    isStreamSource(result) || ArrayBuffer.isView(result) || result instanceof ArrayBuffer || result instanceof Blob
  );
}

function refuse(): never {
  throw new TypeError('a response schema cannot filter a stream or bytes; return a value, or use ctx.stream()');
}

function accept(ctx: OwnContext, writers: Writers, result: unknown, takesText: boolean): void {
  const { res } = ctx;
  throwIfError(result);
  if (result === undefined || result === res || res.responded || isWebResponse(result)) return;
  if (takesText && (typeof result === 'string' || isHtml(result) || isBody(result))) return;
  const writer = writers(res.code);
  if (writer && isBody(result)) {
    dropResult(ctx, result);
    write(ctx, refuse, result);
  }
  if (writer) res.record(Type.Json, write(ctx, writer, result), undefined);
  else if (typeof result === 'string' && res.code >= 300) ctx.json(result);
}

/** After a takeover the handler may answer at any later time. */
function leave(res: Outgoing): void {
  if (res.stage !== Stage.TakenOver) res.serialize = undefined;
}

/** With `takesText`, a returned string, page or stream is the body itself, and not a value to write as JSON. */
export function respondBy(ctx: OwnContext, writers: Writers, takesText: boolean, run: () => unknown): unknown {
  const { res } = ctx;
  res.serialize = (value, status) => {
    const writer = writers(status);
    return writer ? write(ctx, writer, value) : JSON.stringify(value);
  };
  const finish = (result: unknown): unknown => {
    leave(res);
    accept(ctx, writers, result, takesText);
    return result;
  };
  const fail = (error: unknown): never => {
    leave(res);
    throw error;
  };
  let result: unknown;
  try {
    result = run();
  } catch (error) {
    fail(error);
  }
  return isThenable(result) ? Promise.resolve(result).then(finish, fail) : finish(result);
}
