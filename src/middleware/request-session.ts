// One request's view of its session, and the cookie that its response carries.

import type { Context } from '../context/context.js';
import { type Parts, partsOf } from '../context/parts.js';
import { nextTurn, Timer } from '../engine/timers.js';
import { field } from '../http/field.js';
import type { SessionCookie } from './session-cookie.js';
import type { Session, SessionRecords } from './session-records.js';

/** `lost`: another request rotated or destroyed the id. Unlike `none`, it lets no set() start a session. */
type State = { is: 'unread' | 'none' } | { is: 'live'; session: Session } | { is: 'lost'; id: string };

interface Offer {
  readonly line: string;
  readonly why: 'started' | 'rotated' | 'signed anew' | 'destroyed';
  readonly id?: string;
}

/** How long a response waits for the store to answer a read. */
const PATIENCE_MS = 1000;
/** How many calls in a row it waits for. */
const MOST_ROUNDS = 16;

/** Gives `otherwise` if the work fails or is too slow. */
function briefly<T>(work: Promise<T>, otherwise: T): Promise<T> {
  return new Promise((resolve) => {
    const timer = new Timer(() => resolve(otherwise), PATIENCE_MS);
    work.then(resolve, () => resolve(otherwise)).finally(() => timer.cancel());
  });
}

export class RequestSession {
  private readonly parts: Parts;
  private state: State = { is: 'unread' };
  /** Calls apply in order, even when they are not awaited. */
  private queue: Promise<unknown> = Promise.resolve();
  private readonly pending = { reads: 0, changes: 0 };
  /** After a failed call nothing is stored: a login must not land under the id that rotate() failed to replace. */
  private failure: { error: unknown } | undefined;
  private offered: Offer | undefined;
  private confirmed: Offer | undefined;

  constructor(
    private readonly ctx: Context,
    private readonly records: SessionRecords,
    private readonly cookie: SessionCookie,
  ) {
    this.parts = partsOf(ctx);
  }

  get(fresh: boolean): Promise<string | undefined> {
    return this.enqueue('reads', async () => {
      const known = this.state;
      if (fresh && known.is === 'live') this.adopt(known.session, await this.records.read(known.session.id));
      const state = await this.load();
      return state.is === 'live' ? state.session.data : undefined;
    });
  }

  set(data: string): Promise<void> {
    return this.change(async (state) => {
      if (state.is === 'live') return this.adopt(state.session, await this.records.update({ ...state.session, data }));
      if (state.is === 'lost') return;
      this.checkHead();
      this.state = { is: 'live', session: await this.records.start(data, (one) => this.announce(one, 'started')) };
    });
  }

  rotate(): Promise<void> {
    return this.change(async (state) => {
      if (state.is !== 'live') return;
      const before = this.offered;
      try {
        const moved = await this.records.rotate(state.session.id, (one) => {
          // A client that has left keeps the id that it has.
          if (this.parts.req.exchange.over && !this.parts.res.settled) this.ctx.signal.throwIfAborted();
          this.announce(one, 'rotated');
        });
        this.adopt(state.session, moved);
      } catch (error) {
        this.offer(before);
        throw error;
      }
    });
  }

  destroy(): Promise<void> {
    return this.enqueue('changes', async () => {
      const { state } = this;
      const { req } = this.parts;
      // The cookie's id counts even if it has no record, since it may just have been rotated.
      const id = state.is === 'live' ? state.session.id : state.is === 'lost' ? state.id : undefined;
      for (const one of new Set([id, this.cookie.read(req)?.id])) if (one) await this.records.destroy(one);
      this.state = { is: 'none' };
      this.offer({ line: this.cookie.line(req), why: 'destroyed' });
    });
  }

  /** Before the head goes. A handler may still be at work, if it is a generator or did not await a call. */
  conclude(): Promise<void> | undefined {
    this.restoreCookie();
    if (this.parts.res.admits) {
      // After a timeout the store may be what stalls. Only a cookie that the client cannot do without goes unchecked.
      if (this.offered?.why === 'signed anew') this.offer(undefined);
      return undefined;
    }
    return this.busy ? this.drain().then(() => this.confirm()) : this.confirm();
  }

  /** setHeader('Set-Cookie') replaces every line, though it is meant for the handler's own cookies. */
  private restoreCookie(): void {
    const lines = this.parts.res.allFields().filter(({ name }) => name.lower === 'set-cookie');
    const replaced = lines.length > 0 && !lines.some(({ value }) => value.startsWith(`${this.cookie.name}=`));
    if (replaced && this.offered) this.offer(this.offered);
  }

  private get busy(): boolean {
    return this.pending.changes + this.pending.reads > 0;
  }

  /** The cookie of a change that was not awaited must still make it into the head. Its caller has its error. */
  private async drain(): Promise<void> {
    for (let round = 0; round < MOST_ROUNDS && this.busy; round++) {
      const done = this.queue.then(() => true);
      if (!(await (this.pending.changes > 0 ? done : briefly(done, false)))) return;
      // Whoever awaited that call may make the next.
      await nextTurn();
    }
  }

  /** A slow response must not put a dead id in the place of a newer cookie. Nobody else knows one that it started. */
  private confirm(): Promise<void> | undefined {
    const { offered } = this;
    if (!offered?.id || offered.why === 'started' || offered === this.confirmed) return undefined;
    this.confirmed = offered;
    return briefly(this.records.read(offered.id).then(Boolean), offered.why === 'rotated').then((live) => {
      if (!live && this.offered === offered) this.offer(undefined);
    });
  }

  private enqueue<T>(kind: 'reads' | 'changes', step: () => Promise<T>): Promise<T> {
    this.pending[kind]++;
    const result = this.queue.then(step).finally(() => this.pending[kind]--);
    this.queue = result.catch((error) => {
      this.failure ??= { error };
    });
    return result;
  }

  private change(step: (state: State) => Promise<void>): Promise<void> {
    return this.enqueue('changes', async () => {
      if (this.failure) throw this.failure.error;
      await step(await this.load());
    });
  }

  private async load(): Promise<State> {
    if (this.state.is !== 'unread') return this.state;
    if (this.failure) throw this.failure.error;
    const sent = this.cookie.read(this.parts.req);
    const session = sent && (await this.records.read(sent.id));
    if (session && sent.outdated) this.offer(this.offerOf(session, 'signed anew'));
    this.state = session ? { is: 'live', session } : { is: 'none' };
    return this.state;
  }

  private adopt(old: Session, session: Session | undefined): void {
    this.state = session ? { is: 'live', session } : { is: 'lost', id: old.id };
    if (!session) this.offer(undefined);
  }

  private checkHead(): void {
    if (this.parts.res.settled) throw new Error('A session cannot get a new id once the response has gone');
  }

  private announce(session: Session, why: Offer['why']): void {
    this.checkHead();
    this.offer(this.offerOf(session, why));
  }

  private offerOf(session: Session, why: Offer['why']): Offer {
    return { line: this.cookie.line(this.parts.req, session.id, this.records.left(session)), why, id: session.id };
  }

  /** One line for this cookie, however often the request changes it. */
  private offer(offer: Offer | undefined): void {
    const { res } = this.parts;
    if (res.settled) return;
    const replaced = offer ? `${this.cookie.name}=` : this.offered?.line;
    if (replaced) res.removeIf((one) => one.name.lower === 'set-cookie' && one.value.startsWith(replaced));
    if (offer) res.add(field('Set-Cookie', offer.line, false));
    this.offered = offer;
  }
}
