// What basicAuth, bearerAuth and jwt share.

import type { Context, OwnContext } from '../context/context.js';
import { acceptRefusal } from '../context/results.js';
import { isThenable } from '../engine/thenable.js';
import { HttpError } from '../http/errors.js';
import { Note } from '../http/note.js';
import { NEEDS_CREDENTIALS } from '../routing/registry.js';
import type { MiddlewareHooks } from '../routing/types.js';

export interface Authenticator<User> extends MiddlewareHooks {
  /** Who passed. Undefined for a request that this middleware did not see. */
  user(ctx: Context): User | undefined;
}

export function challengeOf(scheme: string, realm = 'Restricted'): string {
  return `${scheme} realm="${realm.replace(/["\\]/g, '\\$&')}"`;
}

/** RFC 6750 §3. */
export function bearerChallenge(realm: string | undefined): (sentCredentials: boolean) => string {
  return (sent) => challengeOf('Bearer', realm) + (sent ? ', error="invalid_token"' : '');
}

/** `identify` gets the credentials that follow the scheme, and gives the user, something falsy, or an answer of its own. */
export function authenticator<User>(
  scheme: string,
  challenge: (sentCredentials: boolean) => string,
  identify: (credentials: string, ctx: Context) => unknown,
): Authenticator<User> {
  const users = new Note<User>();
  const pattern = new RegExp(`^${scheme} +(\\S+)$`, 'i');
  function decide(ctx: Context, user: unknown, sentCredentials: boolean, status: number): void {
    acceptRefusal(ctx as OwnContext, user, status);
    if (!user) throw new HttpError(401, undefined, { headers: { 'WWW-Authenticate': challenge(sentCredentials) } });
    if (!ctx.res.responded) users.set(ctx.req, user as User);
  }
  const hooks: Authenticator<User> = {
    before(ctx) {
      const credentials = pattern.exec(ctx.req.header('authorization') ?? '')?.[1];
      const status = (ctx as OwnContext).res.code;
      const user = credentials && identify(credentials, ctx);
      return isThenable(user)
        ? user.then((known) => decide(ctx, known, true, status))
        : decide(ctx, user, !!credentials, status);
    },
    user: (ctx) => users.get(ctx.req),
  };
  return Object.assign(hooks, { [NEEDS_CREDENTIALS]: true });
}
