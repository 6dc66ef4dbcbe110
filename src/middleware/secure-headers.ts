import type { OwnContext } from '../context/context.js';
import { field } from '../http/field.js';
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

/** `overrides` changes or adds a header by its name, and false drops one. A header that a handler has set stays. */
export function secureHeaders(overrides: Record<string, string | false> = {}): MiddlewareHooks {
  const byName = new Map([DEFAULTS, overrides].flatMap(Object.entries).map((entry) => [entry[0].toLowerCase(), entry]));
  const camel = Object.keys(overrides).find((name) => /[a-z][A-Z]/.test(name) && !name.includes('-'));
  if (camel)
    throw new TypeError(`secureHeaders() takes the headers' own names, such as "X-Frame-Options", not "${camel}"`);
  const fields = [...byName.values()].flatMap(([name, value]) => (value === false ? [] : field(name, value, false)));
  return {
    after({ req, res }: OwnContext) {
      const present = new Set(res.allFields().map(({ name }) => name.lower));
      for (const one of fields) {
        // RFC 6797 §7.2: never over plain HTTP.
        if (!present.has(one.name.lower) && (one.name.lower !== HSTS || req.protocol === 'https')) res.add(one);
      }
    },
  };
}
