import { randomUUID } from 'node:crypto';
import type { Context } from '../context/context.js';
import { partsOf } from '../context/parts.js';
import { checkNames } from '../engine/settings.js';
import { checkAnswer } from '../engine/thenable.js';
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

/** By the header's name in lower case, in the order in which they were made. */
const ids = new WeakMap<Context, Map<string, { id: string; sent: boolean }>>();

/** @internal */
export function requestIdOf(ctx: Context): string | undefined {
  return ids.get(ctx)?.values().next().value?.id;
}

export function requestId(options: RequestIdOptions = {}): RequestId {
  checkNames('requestId()', options, ['header', 'generate', 'trust']);
  const { header = 'X-Request-Id', generate = randomUUID, trust = true } = options;
  const name = header.toLowerCase();
  function get(ctx: Context): string {
    const all = ids.get(ctx) ?? new Map<string, { id: string; sent: boolean }>();
    // One that does not trust the client takes no id from one that does.
    const usable = (one: { sent: boolean } | undefined): boolean => one !== undefined && (trust || !one.sent);
    let own = all.get(name);
    if (!own || !usable(own)) {
      // It goes into logs, so it must be short and plain.
      const sent = trust ? /^[\w.:=+/@-]{1,128}$/.exec(ctx.req.header(header) ?? '')?.[0] : undefined;
      own = sent ? { id: sent, sent: true } : [...all.values()].find(usable);
      own ??= { id: checkAnswer('The generate() of requestId()', generate()), sent: false };
      ids.set(ctx, all.set(name, own));
    }
    return own.id;
  }
  const stamp = (ctx: Context): void => partsOf(ctx).res.set(field(header, get(ctx), false));
  return { before: stamp, after: stamp, get };
}
