import { randomUUID } from 'node:crypto';
import type { Context } from '../context/context.js';
import { partsOf } from '../context/parts.js';
import { checkNames } from '../engine/settings.js';
import { field } from '../http/field.js';
import type { MiddlewareHooks } from '../routing/types.js';

export interface RequestIdOptions {
  /** X-Request-Id by default. */
  header?: string;
  /** A random UUID by default. */
  generate?: () => string;
  /** Whether a well-formed id that the client or a proxy sent is kept. It is by default. */
  trust?: boolean;
}

export interface RequestId extends MiddlewareHooks {
  get(ctx: Context): string;
}

const ids = new WeakMap<Context, string>();

/** @internal */
export function requestIdOf(ctx: Context): string | undefined {
  return ids.get(ctx);
}

export function requestId(options: RequestIdOptions = {}): RequestId {
  checkNames('requestId()', options, ['header', 'generate', 'trust']);
  const { header = 'X-Request-Id', generate = randomUUID, trust = true } = options;
  function get(ctx: Context): string {
    const sent = trust ? ctx.req.header(header) : undefined;
    // It goes into logs, so it must be short and plain.
    const id = ids.get(ctx) ?? (sent && /^[\w.:=+/@-]{1,128}$/.test(sent) ? sent : generate());
    ids.set(ctx, id);
    return id;
  }
  const stamp = (ctx: Context): void => partsOf(ctx).res.set(field(header, get(ctx), false));
  return { before: stamp, after: stamp, get };
}
