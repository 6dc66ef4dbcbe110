import { isUtf8 } from 'node:buffer';
import type { Context } from '../context/context.js';
import { checkNames } from '../engine/settings.js';
import { type Authenticator, authenticator, challengeOf } from './authorization.js';
import { SecretList } from './secret-list.js';

export interface BasicAuthOptions {
  /** Passwords by user name. */
  users?: Record<string, string>;
  /** In place of `users`, for passwords that are hashed. Only `true` admits. */
  verify?: (username: string, password: string, ctx: Context) => boolean | Promise<boolean>;
  realm?: string;
}

/** RFC 7617. `user(ctx)` gives the name. */
export function basicAuth(options: BasicAuthOptions): Authenticator<string> {
  checkNames('basicAuth()', options, ['users', 'verify', 'realm']);
  const { users = {}, verify, realm } = options;
  const pairs = Object.entries(users).map(([name, password]) => {
    if (typeof password !== 'string' || password === '') throw new TypeError(`basicAuth(): "${name}" has no password`);
    return { name, sent: `${name}:${password}`.normalize() };
  });
  // A name with a colon, or in another normal form, can make what a client sends for two users the same.
  const names = new Map<string, string>();
  for (const { name, sent } of pairs) {
    if (names.has(sent)) throw new TypeError(`basicAuth() cannot tell "${name}" from "${names.get(sent)}"`);
    names.set(sent, name);
  }
  if (pairs.length > 0 === (verify !== undefined)) throw new TypeError('basicAuth() needs either users or verify');

  const known = new SecretList(pairs.map(({ sent }) => sent));
  const challenge = `${challengeOf('Basic', realm)}, charset="UTF-8"`;
  return authenticator(
    'Basic',
    () => challenge,
    (credentials, ctx) => {
      const bytes = Buffer.from(credentials, 'base64');
      // Older clients send Latin-1. The cut bounds the time that normalising takes.
      const pair = bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1', 0, 4096).normalize();
      const colon = pair.indexOf(':');
      if (colon < 1 || bytes.length > 4096) return false;
      const name = pair.slice(0, colon);
      if (verify) return Promise.resolve(verify(name, pair.slice(colon + 1), ctx)).then((ok) => ok === true && name);
      // Every pair is compared, so the time does not tell which names exist.
      const index = known.indexOf(pair);
      return index >= 0 && pairs[index].name;
    },
  );
}
