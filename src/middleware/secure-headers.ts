import type { OwnContext } from '../context/context.js';
import { checkCalled } from '../engine/settings.js';
import { constantField, runOf } from '../http/field.js';
import type { Field } from '../http/header-values.js';
import { Note } from '../http/note.js';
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
    entries.map(([name, value]) => [name.toLowerCase(), value === false ? undefined : constantField(name, value)]),
  );
}

/** The overrides of all the secureHeaders() that a request has met, the later over the earlier. */
const chosen = new Note<Choices>();

/** `overrides` changes or adds a header by its name, and false drops one. A header that a handler has set stays. */
export function secureHeaders(overrides: Record<string, string | false> = {}): MiddlewareHooks {
  checkCalled('secureHeaders()', overrides);
  const camel = Object.keys(overrides).find((name) => /[a-z][A-Z]/.test(name) && !name.includes('-'));
  if (camel) {
    throw new TypeError(`secureHeaders() takes the headers' own names, such as "X-Frame-Options", not "${camel}"`);
  }
  const own = choicesOf(overrides);
  const all: Choices = new Map([...choicesOf(DEFAULTS), ...own]);
  const overTls = runOf([...all.values()].filter((one) => one !== undefined));
  const inClear = runOf(overTls.filter(({ name }) => name.lower !== HSTS));
  const isOwn = ({ name }: Field): boolean => all.has(name.lower);

  function before({ req }: OwnContext): void {
    const earlier = chosen.get(req);
    chosen.set(req, earlier ? new Map([...earlier, ...own]) : own);
  }

  function after({ req, res }: OwnContext): void {
    const met = chosen.get(req);
    const alone = met === undefined || met === own;
    // Most responses have none of them yet, and get all as bytes that were made once.
    if (alone && !res.allFields().some(isOwn)) {
      for (const one of overTls.length > inClear.length && req.protocol === 'https' ? overTls : inClear) res.add(one);
      return;
    }
    const present = new Set(res.allFields().map(({ name }) => name.lower));
    for (const [name, one] of alone ? all : new Map([...all, ...met])) {
      // RFC 6797 §7.2: never over plain HTTP.
      if (one && !present.has(name) && (name !== HSTS || req.protocol === 'https')) res.add(one);
    }
  }
  return own.size > 0 ? { before, after } : { after };
}
