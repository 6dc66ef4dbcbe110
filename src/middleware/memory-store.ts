import { checkAmount, checkNames } from '../engine/settings.js';
import { warnIfManyWorkers } from '../http/worker-warning.js';
import { ExpiringMap } from './expiring-map.js';
import type { SessionStore } from './session-store.js';
import { builtIn, type Succession } from './session-succession.js';

export interface MemoryStoreOptions {
  /** 100,000 by default. */
  maxSessions?: number;
  /** The length of all records together: 64 MiB by default. */
  maxBytes?: number;
}

const LEAST_SUCCESSORS = 10_000;

/** Sessions in this process. Past a limit, those unused for longest are forgotten. */
export function memoryStore(options: MemoryStoreOptions = {}): SessionStore {
  checkNames('memoryStore()', options, ['maxSessions', 'maxBytes']);
  warnIfManyWorkers('A session store', 'Give sessions() { store: redisStore({ url }) } from picoveb/redis.');
  const maxSessions = checkAmount('maxSessions', options.maxSessions ?? 100_000, 1);
  const maxBytes = checkAmount('maxBytes', options.maxBytes ?? 64 * 1024 * 1024, 1);
  const records = new ExpiringMap<string>(maxSessions, maxBytes, (record) => record.length);
  // Apart, so that rotations push no session out.
  const successors = new ExpiringMap<string>(Math.max(maxSessions, LEAST_SUCCESSORS));
  const put = (id: string, record: string, ttl: number): void => {
    if (record.length > maxBytes) throw new RangeError(`A session of ${record.length} bytes is larger than its store`);
    records.set(id, record, Date.now() + ttl);
  };
  const store: SessionStore & Succession = {
    get(id, ttl) {
      const record = records.get(id)?.value;
      if (record !== undefined) put(id, record, ttl);
      return record;
    },
    create: put,
    update(id, record, ttl) {
      const exists = records.get(id) !== undefined;
      if (exists) put(id, record, ttl);
      return exists;
    },
    delete: (id) => records.delete(id),
    retire(id, next, ttl) {
      const record = records.get(id)?.value;
      if (record === undefined) return undefined;
      records.delete(id);
      successors.set(id, next, Date.now() + ttl);
      return record;
    },
    successor: (id) => successors.get(id)?.value,
  };
  return builtIn(store, true);
}
