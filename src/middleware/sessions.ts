// docs/sessions.md gives the formats of the cookie and the record, which every later release must read.

import { randomBytes } from 'node:crypto';
import type { Context, OwnContext } from '../context/context.js';
import { partsOf } from '../context/parts.js';
import { checkAmount, checkNames } from '../engine/settings.js';
import { type CookieOptions, setCookieLine } from '../http/cookies.js';
import { field } from '../http/field.js';
import type { MiddlewareHooks } from '../routing/types.js';
import { memoryStore } from './memory-store.js';
import { type Secrets, Signer } from './secrets.js';
import type { SessionStore } from './session-store.js';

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
  /** A copy of the value. A change to it is kept only by set(). */
  get(ctx: Context): Promise<T | undefined>;
  /** Stores the value as JSON, and starts a session if there is none. */
  set(ctx: Context, value: T): Promise<void>;
  /** Moves the value to a new id. Call it at login, so that an id known to someone else becomes worthless. */
  rotate(ctx: Context): Promise<void>;
  destroy(ctx: Context): Promise<void>;
}

interface Session {
  id: string;
  created: number;
  /** As JSON. */
  data: string;
}

const DAY = 86_400_000;
const FORMAT = 1;

class SessionManager<T> {
  private readonly signer: Signer;
  private readonly store: SessionStore;
  private readonly idle: number;
  private readonly absolute: number;
  private readonly name: string;
  private readonly cookie: CookieOptions;
  /** Each request's session. One promise chains its operations, so they apply in order even when not awaited. */
  readonly states = new WeakMap<Context, Promise<Session | undefined>>();

  constructor(options: SessionOptions) {
    const { name = 'sid', ...cookie } = options.cookie ?? {};
    this.signer = new Signer('session', options.secret);
    this.store = options.store ?? memoryStore();
    this.idle = checkAmount('idleTimeout', options.idleTimeout ?? DAY, 1);
    this.absolute = checkAmount('absoluteTimeout', options.absoluteTimeout ?? 30 * DAY, 1, 36_500 * DAY);
    this.name = name;
    this.cookie = { httpOnly: true, sameSite: 'lax', ...cookie };
    setCookieLine(name, '', this.cookie);
  }

  private left(created: number): number {
    return created + this.absolute - Date.now();
  }

  private ttl(created: number): number {
    return Math.max(Math.min(this.idle, this.left(created)), 1);
  }

  private setCookie(ctx: Context, session: Session | undefined): void {
    const { req, res } = partsOf(ctx);
    const secure = this.cookie.secure ?? (req.protocol === 'https' || undefined);
    const maxAge = session ? this.left(session.created) / 1000 : 0;
    const value = session ? `${session.id}.${this.signer.sign(session.id)}` : '';
    // One line for this cookie, however often the request changes it.
    res.removeIf((one) => one.name.lower === 'set-cookie' && one.value.startsWith(`${this.name}=`));
    res.add(field('Set-Cookie', setCookieLine(this.name, value, { ...this.cookie, secure, maxAge }), false));
  }

  private async load(ctx: Context): Promise<Session | undefined> {
    const [, id, signature] = /^([\w-]{43})\.([\w-]{43})$/.exec(partsOf(ctx).req.cookie(this.name) ?? '') ?? [];
    const secret = id ? this.signer.find(id, signature) : -1;
    const text = secret < 0 ? undefined : await this.store.get(id, Math.min(this.idle, this.absolute));
    if (text === undefined || text === null) return undefined;
    const { v, created, data } = JSON.parse(text);
    if (v !== FORMAT) throw new Error(`A session record has format ${v}, and this release of Picoveb reads ${FORMAT}`);
    if (!(this.left(created) > 0)) return void (await this.store.delete(id));
    const session = { id, created, data: JSON.stringify(data) };
    if (secret > 0) this.setCookie(ctx, session);
    return session;
  }

  private recordOf({ created, data }: Session): string {
    return `{"v":${FORMAT},"created":${created},"data":${data}}`;
  }

  private async start(ctx: Context, created: number, data: string): Promise<Session> {
    if (partsOf(ctx).res.settled) throw new Error('A session cannot get a new id once the response has gone');
    const session = { id: randomBytes(32).toString('base64url'), created, data };
    await this.store.create(session.id, this.recordOf(session), this.ttl(created));
    this.setCookie(ctx, session);
    return session;
  }

  private change(
    ctx: Context,
    step: (session: Session | undefined) => Promise<Session | undefined>,
  ): Promise<Session | undefined> {
    const state = (this.states.get(ctx) ?? this.load(ctx)).then(step);
    this.states.set(ctx, state);
    return state;
  }

  async get(ctx: Context): Promise<T | undefined> {
    const session = await this.change(ctx, async (same) => same);
    return session && JSON.parse(session.data);
  }

  async set(ctx: Context, value: T): Promise<void> {
    const data = JSON.stringify(value);
    if (data === undefined) throw new TypeError('A session holds a JSON value. To end it, call destroy()');
    await this.change(ctx, async (old) => {
      if (!old) return this.start(ctx, Date.now(), data);
      const session = { ...old, data };
      // If another request has ended it meanwhile, it stays ended.
      await this.store.update(old.id, this.recordOf(session), this.ttl(old.created));
      return session;
    });
  }

  async rotate(ctx: Context): Promise<void> {
    await this.change(ctx, async (old) => {
      if (!old) return undefined;
      if (!(await this.store.update(old.id, this.recordOf(old), this.ttl(old.created)))) return undefined;
      const session = await this.start(ctx, old.created, old.data);
      await this.store.delete(old.id);
      return session;
    });
  }

  async destroy(ctx: Context): Promise<void> {
    await this.change(ctx, async (old) => {
      if (old) await this.store.delete(old.id);
      this.setCookie(ctx, undefined);
      return undefined;
    });
  }
}

/** The cookie holds only a signed random id. A request that calls none of the methods never reaches the store. */
export function sessions<T = Record<string, unknown>>(options: SessionOptions): Sessions<T> {
  checkNames('sessions()', options, ['secret', 'store', 'idleTimeout', 'absoluteTimeout', 'cookie']);
  const manager = new SessionManager<T>(options);
  return {
    after(ctx: OwnContext) {
      const state = manager.states.get(ctx);
      if (!state) return;
      // No shared cache may hand this user's page, or cookie, to another.
      if (ctx.res.header('cache-control') === undefined) ctx.res.set(field('Cache-Control', 'private', false));
      ctx.res.vary('Cookie');
      // The cookie of a change that was not awaited must still make it into the head. Its caller has its error.
      // After a timeout the store may be what stalls, and the handler's changes no longer count.
      return ctx.res.admits ? undefined : state.catch(() => {});
    },
    get: (ctx) => manager.get(ctx),
    set: (ctx, value) => manager.set(ctx, value),
    rotate: (ctx) => manager.rotate(ctx),
    destroy: (ctx) => manager.destroy(ctx),
  };
}
