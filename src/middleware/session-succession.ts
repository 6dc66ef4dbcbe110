// How an id goes from live to rotated: by the store's optional methods, or else by notes that it keeps as records.

import { createHash } from 'node:crypto';
import { ExpiringMap } from './expiring-map.js';
import type { SessionStore } from './session-store.js';

export type Succession = Required<Pick<SessionStore, 'retire' | 'successor'>>;

const WRITES = ['create', 'update', 'delete'] as const;
/** Our own stores as they were made, by their `retire`. */
const originals = new WeakMap<object, { methods: SessionStore; synchronous: boolean }>();

/** Lets a copy of this store be told from one whose writes have been replaced. */
export function builtIn<S extends SessionStore & Succession>(store: S, synchronous: boolean): S {
  originals.set(store.retire, { methods: { ...store }, synchronous });
  return store;
}

/** A spread inherits our optional methods, and they would go round a wrapper that maps ids, encrypts or mirrors. */
function hasSuccession(store: SessionStore): store is SessionStore & Succession {
  if (typeof store.retire !== 'function' || typeof store.successor !== 'function') return false;
  const original = originals.get(store.retire)?.methods;
  return original === undefined || WRITES.every((name) => store[name] === original[name]);
}

/** Whether nothing can come between two writes. */
export function isSynchronous(store: SessionStore): store is SessionStore & Succession {
  return hasSuccession(store) && originals.get(store.retire)?.synchronous === true;
}

/** The ids that this process is retiring by a note. A claim runs out, since a store may never answer. */
const claims = new ExpiringMap<string>(100_000);
const CLAIM_MS = 30_000;

/** A note looks like any id and record to the store. No cookie is ever signed for its id. */
class Notes implements Succession {
  constructor(
    private readonly store: SessionStore,
    private readonly ttl: number,
  ) {}

  async retire(id: string, next: string, ttl: number): Promise<string | undefined> {
    if (claims.get(id)) return undefined;
    claims.set(id, next, Date.now() + CLAIM_MS);
    try {
      // The note of an earlier rotation must not be overwritten.
      if (!(await this.store.get(id, ttl))) return undefined;
      await this.store.create(noteOf(id), JSON.stringify({ v: 1, created: Date.now(), data: { next } }), ttl);
      // A destroy deletes the id and then reads the note. So either it finds the note, or this finds no record.
      const record = await this.store.get(id, ttl);
      if (!record) return undefined;
      await this.store.delete(id);
      // Of several processes that have come this far, all read the same last note.
      return ((await this.successor(id)) ?? next) === next ? record : undefined;
    } finally {
      if (claims.get(id)?.value === next) claims.delete(id);
    }
  }

  async successor(id: string): Promise<string | undefined> {
    const note = await this.store.get(noteOf(id), this.ttl);
    return note ? JSON.parse(note).data.next : undefined;
  }
}

function noteOf(id: string): string {
  return createHash('sha256').update(`rotated:${id}`).digest('base64url');
}

/** Reading a note renews it for `ttl`. */
export function successionOf(store: SessionStore, ttl: number): Succession {
  return hasSuccession(store) ? store : new Notes(store, ttl);
}
