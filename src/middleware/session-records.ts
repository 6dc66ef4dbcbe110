// The changes of an id's state in a store. docs/sessions.md gives the states, and the record's format, which every
// later release must read.

import { randomBytes } from 'node:crypto';
import type { SessionStore } from './session-store.js';
import { isSynchronous, successionOf } from './session-succession.js';

export interface Session {
  readonly id: string;
  readonly created: number;
  /** As JSON. */
  readonly data: string;
}

const FORMAT = 1;
/** How many rotations a destroy follows. */
const LONGEST_CHAIN = 1000;

function newId(): string {
  return randomBytes(32).toString('base64url');
}

function recordOf({ created, data }: Session): string {
  return `{"v":${FORMAT},"created":${created},"data":${data}}`;
}

function sessionOf(id: string, record: string): Session {
  const { v, created, data } = JSON.parse(record);
  if (v !== FORMAT) throw new Error(`A session record has format ${v}, and this release of Picoveb reads ${FORMAT}`);
  return { id, created, data: JSON.stringify(data) };
}

export class SessionRecords {
  constructor(
    private readonly store: SessionStore,
    private readonly idle: number,
    private readonly absolute: number,
  ) {}

  /** The milliseconds until its absolute limit. */
  left({ created }: Session): number {
    return created + this.absolute - Date.now();
  }

  private ttl(session?: Session): number {
    return Math.max(Math.ceil(Math.min(this.idle, session ? this.left(session) : this.absolute)), 1);
  }

  async read(id: string): Promise<Session | undefined> {
    const record = await this.store.get(id, this.ttl());
    if (record === undefined || record === null) return undefined;
    const session = sessionOf(id, record);
    if (this.left(session) > 0) return session;
    await this.store.delete(id);
    return undefined;
  }

  /** `announce` gives the client the id. If it throws, the id is dropped. */
  async start(data: string, announce: (session: Session) => void): Promise<Session> {
    const session = { id: newId(), created: Date.now(), data };
    await this.store.create(session.id, recordOf(session), this.ttl(session));
    return this.orDrop(session.id, async () => {
      announce(session);
      return session;
    });
  }

  /** Gives nothing if the id is no longer live. */
  async update(session: Session): Promise<Session | undefined> {
    const live = this.left(session) > 0 && (await this.store.update(session.id, recordOf(session), this.ttl(session)));
    return live ? session : undefined;
  }

  /**
   * Gives nothing if the id is no longer live. The new id works and is announced before the old one is retired, so a
   * response that goes at any moment in between leaves the client with one that works.
   */
  async rotate(id: string, announce: (session: Session) => void): Promise<Session | undefined> {
    const { store } = this;
    const old = await this.read(id);
    if (!old) return undefined;
    const copy = { ...old, id: newId() };
    const ttl = this.ttl(copy);
    if (isSynchronous(store)) {
      // One step, and no second record that would push another out of a full store.
      announce(copy);
      const record = store.retire(id, copy.id, ttl) as string | undefined;
      if (!record) return undefined;
      store.create(copy.id, record, ttl);
      return sessionOf(copy.id, record);
    }
    await store.create(copy.id, recordOf(copy), ttl);
    return this.orDrop(copy.id, async () => {
      announce(copy);
      const record = await successionOf(store, ttl).retire(id, copy.id, ttl);
      if (!record) return void (await store.delete(copy.id));
      const latest = sessionOf(copy.id, record);
      return latest.data === copy.data ? latest : this.update(latest);
    });
  }

  /** Each id is deleted before its successor is asked for, so a rotation at the same moment fails or is followed. */
  async destroy(first: string): Promise<void> {
    const succession = successionOf(this.store, this.ttl());
    let id: string | null | undefined = first;
    for (let followed = 0; id; followed++) {
      if (followed > LONGEST_CHAIN) {
        throw new Error(`A session cannot be ended by an id that is over ${LONGEST_CHAIN} rotations old`);
      }
      await this.store.delete(id);
      id = await succession.successor(id);
    }
  }

  private async orDrop<T>(id: string, work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      // The first error is the cause, and a record that stays behind expires.
      await (async () => this.store.delete(id))().catch(() => {});
      throw error;
    }
  }
}
