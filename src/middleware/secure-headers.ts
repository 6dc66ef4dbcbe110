import type { OwnContext } from '../context/context.js';
import { field } from '../http/field.js';
import type { Field } from '../http/header-values.js';
import type { HttpRequest } from '../http/request.js';
import type { MiddlewareHooks } from '../routing/types.js';

const HSTS = 'strict-transport-security';

const DEFAULTS: Record<string, string> = {
  // What is safe for any page. A policy for scripts and styles is the application's to write.
  'Content-Security-Policy': "base-uri 'self'; object-src 'none'; frame-ancestors 'self'",
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Resource-Policy': 'same-origin',
  'Referrer-Policy': 'strict-origin-when-cross-origin',
  'Strict-Transport-Security': 'max-age=31536000',
  'X-Content-Type-Options': 'nosniff',
  'X-Frame-Options': 'SAMEORIGIN',
};

/** By the name in lower case. Undefined drops a header. */
type Choices = Map<string, Field | undefined>;

function choicesOf(headers: Record<string, string | false>): Choices {
  const entries = Object.entries(headers);
  return new Map(
    entries.map(([name, value]) => [name.toLowerCase(), value === false ? undefined : field(name, value, false)]),
  );
}

/** The overrides of all the secureHeaders() that a request has met, the later over the earlier. */
const chosen = new WeakMap<HttpRequest, Choices>();

/** `overrides` changes or adds a header by its name, and false drops one. A header that a handler has set stays. */
export function secureHeaders(overrides: Record<string, string | false> = {}): MiddlewareHooks {
  const camel = Object.keys(overrides).find((name) => /[a-z][A-Z]/.test(name) && !name.includes('-'));
  if (camel) {
    throw new TypeError(`secureHeaders() takes the headers' own names, such as "X-Frame-Options", not "${camel}"`);
  }
  const own = choicesOf(overrides);
  const all: Choices = new Map([...choicesOf(DEFAULTS), ...own]);

  function before({ req }: OwnContext): void {
    const earlier = chosen.get(req);
    chosen.set(req, earlier ? new Map([...earlier, ...own]) : own);
  }

  function after({ req, res }: OwnContext): void {
    const met = chosen.get(req);
    const present = new Set(res.allFields().map(({ name }) => name.lower));
    for (const [name, one] of met === undefined || met === own ? all : new Map([...all, ...met])) {
      // RFC 6797 §7.2: never over plain HTTP.
      if (one && !present.has(name) && (name !== HSTS || req.protocol === 'https')) res.add(one);
    }
  }
  return own.size > 0 ? { before, after } : { after };
}
