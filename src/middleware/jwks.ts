// Fetches a provider's keys, among which jose finds a token's. Its own fetching refuses a new key for a while after any
// fetch, has no pause after a failure, and in 6.0.0 ignores the hook that could bound a set's size.
import type { JSONWebKeySet, JWTVerifyGetKey } from 'jose';
import { HttpError } from '../http/errors.js';

export type Jose = typeof import('jose');

/** A provider that is down is asked this often, and not once for each request. */
const RETRY_MS = 1000;
const FETCH_MS = 5000;
const SET_BYTES = 1024 * 1024;

async function fetchSet(url: URL): Promise<JSONWebKeySet> {
  const headers = { Accept: 'application/json, application/jwk-set+json' };
  const response = await fetch(url, { headers, redirect: 'manual', signal: AbortSignal.timeout(FETCH_MS) });
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of response.body ?? []) {
    size += chunk.length;
    if (size > SET_BYTES) throw new Error(`The key set is larger than ${SET_BYTES} bytes`);
    chunks.push(chunk);
  }
  if (response.status !== 200) throw new Error(`The key set's server answered ${response.status}`);
  return JSON.parse(new TextDecoder().decode(Buffer.concat(chunks)));
}

export function remoteKeys(jose: Jose, url: URL, maxAge: number, cooldown: number): JWTVerifyGetKey {
  const never = Number.POSITIVE_INFINITY;
  let keys = jose.createLocalJWKSet({ keys: [] });
  let [fetchedAt, failedAt, missedAt] = [-never, -never, -never];
  let fetching: Promise<void> | undefined;
  const unavailable = (options?: { cause: unknown }): HttpError =>
    new HttpError(503, 'The keys that tokens are checked with cannot be had', {
      headers: { 'Retry-After': '1' },
      ...options,
    });

  async function refresh(): Promise<void> {
    if (performance.now() - failedAt < RETRY_MS) throw unavailable();
    fetching ??= fetchSet(url)
      .then((set) => {
        keys = jose.createLocalJWKSet(set);
        fetchedAt = performance.now();
      })
      .catch((cause) => {
        failedAt = performance.now();
        throw unavailable({ cause });
      })
      .finally(() => {
        fetching = undefined;
      });
    return fetching;
  }

  return async (header, token) => {
    const expired = performance.now() - fetchedAt >= maxAge;
    if (expired) await refresh();
    try {
      return await keys(header, token);
    } catch (error) {
      if (expired || !(error instanceof jose.errors.JWKSNoMatchingKey)) throw error;
      // Any client can name a key that does not exist.
      if (fetching === undefined && performance.now() - missedAt < cooldown) throw error;
      missedAt = performance.now();
      await refresh();
      return keys(header, token);
    }
  };
}
