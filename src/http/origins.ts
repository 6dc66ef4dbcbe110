import { isThenable } from '../engine/thenable.js';
import { warnOnce } from '../engine/warn-once.js';
import type { HttpRequest } from './request.js';

/** Origins such as "https://example.com", "*" for any, or a test. */
export type Origins = string | readonly string[] | ((origin: string) => boolean);

function normalOrigin(origin: string): string {
  const url = URL.canParse(origin) ? new URL(origin) : undefined;
  if (origin === 'null') return origin;
  if (!url?.host || url.host.includes('*') || url.pathname.length > 1) {
    throw new TypeError(`"${origin}" is not an origin. Write it as "https://example.com", or use a function`);
  }
  return `${url.protocol}//${url.host}`.toLowerCase();
}

export function allowsAnyOrigin(origins: Origins): boolean {
  return typeof origins !== 'function' && [origins].flat().includes('*');
}

// A promise is truthy, so an async test would let everyone in.
function isTrue(answer: unknown): boolean {
  if (!isThenable(answer)) return answer === true;
  answer.then(undefined, () => {});
  warnOnce('PICOVEB_ASYNC_ORIGINS', 'A test of origins cannot be async, so it refuses all');
  return false;
}

/** In the form in which browsers send them. A test and "*" list none. */
export function listedOrigins(origins: Origins): string[] {
  return typeof origins === 'function' || allowsAnyOrigin(origins) ? [] : [origins].flat().map(normalOrigin);
}

export function originMatcher(origins: Origins): (origin: string) => boolean {
  if (typeof origins === 'function') return (origin) => isTrue(origins(origin));
  if (allowsAnyOrigin(origins)) return () => true;
  const allowed = new Set(listedOrigins(origins));
  return (origin) => allowed.has(origin.toLowerCase());
}

/** An https page passes on a plain connection, which is how a request looks behind a proxy that ends TLS. */
export function isSameOrigin(req: HttpRequest, origin: string): boolean {
  const [, scheme, host] = /^(https?):\/\/([^/]+)$/.exec(origin.toLowerCase()) ?? [];
  if (!scheme || (scheme === 'http' && req.protocol === 'https')) return false;
  const defaultPort = scheme === 'https' ? /:443$/ : /:80$/;
  return host.replace(defaultPort, '') === req.host.replace(defaultPort, '');
}
