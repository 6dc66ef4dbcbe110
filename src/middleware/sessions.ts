import type { Context, OwnContext } from '../context/context.js';
import { partsOf } from '../context/parts.js';
import { checkAmount, checkNames, warnOfNames } from '../engine/settings.js';
import { ChunkSource, FileBody } from '../http/body-source.js';
import type { CookieOptions } from '../http/cookies.js';
import { field } from '../http/field.js';
import type { MiddlewareHooks } from '../routing/types.js';
import { logFailure } from '../transport/failure.js';
import { memoryStore } from './memory-store.js';
import { RequestSession } from './request-session.js';
import type { Secrets } from './secrets.js';
import { SessionCookie } from './session-cookie.js';
import { SessionRecords } from './session-records.js';
import type { SessionStore } from './session-store.js';
import { reportIfUnawaited } from './unawaited.js';

export interface SessionOptions {
  secret: Secrets;
  store?: SessionStore;
  /** A session ends after so many milliseconds without use: a day by default. */
  idleTimeout?: number;
  /** And so many after its start, however it is used: 30 days by default. */
  absoluteTimeout?: number;
  /** By default it is named "sid", HttpOnly and SameSite=Lax, and Secure over HTTPS. */
  cookie?: Omit<CookieOptions, 'maxAge' | 'expires'> & { name?: string };
}

export interface Sessions<T> extends MiddlewareHooks {
  /**
   * A copy of the value. A change to it is kept only by set(). A request asks the store once, so with `fresh` a socket or
   * a stream learns of a logout since then.
   */
  get(ctx: Context, options?: { fresh?: boolean }): Promise<T | undefined>;
  /** Stores the value as JSON, and starts a session if there is none. */
  set(ctx: Context, value: T): Promise<void>;
  /** Moves the value to a new id. Call it at login, so that an id known to someone else becomes worthless. */
  rotate(ctx: Context): Promise<void>;
  /** Ends the login, under whichever id it has by now. */
  destroy(ctx: Context): Promise<void>;
}

const DAY = 86_400_000;

function jsonOf(value: unknown): string {
  const data = JSON.stringify(value, (_, inner) => {
    // Each of these would be stored as {}.
    if (inner instanceof Promise) throw new TypeError('A session cannot hold a promise. Is an await missing?');
    if (inner instanceof Set || inner instanceof Map) throw new TypeError('A session holds JSON, so no Set or Map');
    return inner;
  });
  if (data === undefined) throw new TypeError('A session holds a JSON value. To end it, call destroy()');
  return data;
}

/** The cookie holds only a signed random id. A request that calls none of the methods never reaches the store. */
export function sessions<T = Record<string, unknown>>(options: SessionOptions): Sessions<T> {
  checkNames('sessions()', options, ['secret', 'store', 'idleTimeout', 'absoluteTimeout', 'cookie']);
  const cookie = new SessionCookie(options.secret, options.cookie ?? {});
  const records = new SessionRecords(
    options.store ?? memoryStore(),
    checkAmount('idleTimeout', options.idleTimeout ?? DAY, 1),
    checkAmount('absoluteTimeout', options.absoluteTimeout ?? 30 * DAY, 1, 36_500 * DAY),
  );
  const requests = new WeakMap<Context, RequestSession>();
  const sessionOf = (ctx: Context): RequestSession => {
    const session = requests.get(ctx) ?? new RequestSession(ctx, records, cookie);
    requests.set(ctx, session);
    return session;
  };
  const call = <R>(ctx: Context, work: (session: RequestSession) => Promise<R>): Promise<R> =>
    reportIfUnawaited(work(sessionOf(ctx)), (error) =>
      logFailure(partsOf(ctx).req, error, 'A session call failed, and was not awaited'),
    );
  return {
    after(ctx: OwnContext) {
      const { req, res } = ctx;
      const session = requests.get(ctx);
      const streams = res.content instanceof ChunkSource && !(res.content instanceof FileBody);
      if (!session && !streams) return;
      const unsaid = res.header('cache-control') === undefined;
      // A stream may first read the session when its head has gone.
      if (!session && !(unsaid && cookie.read(req))) return;
      // No shared cache may hand this user's page, or cookie, to another.
      if (unsaid) res.set(field('Cache-Control', 'private', false));
      res.vary('Cookie');
      return session?.conclude();
    },
    get: (ctx, wish) =>
      call(ctx, async (session) => {
        if (typeof wish === 'object' || typeof wish === 'boolean') warnOfNames('session.get()', wish, ['fresh']);
        const data = await session.get(Boolean(wish?.fresh));
        return data === undefined ? undefined : JSON.parse(data);
      }),
    set: (ctx, value) => call(ctx, async (session) => session.set(jsonOf(value))),
    rotate: (ctx) => call(ctx, (session) => session.rotate()),
    destroy: (ctx) => call(ctx, (session) => session.destroy()),
  };
}
