import type { Context } from '../context/context.js';
import { checkNames } from '../engine/settings.js';
import { type Authenticator, authenticator, bearerChallenge } from './authorization.js';
import { SecretList } from './secret-list.js';

type Refusal = false | null | undefined;

export interface BearerAuthOptions<User> {
  tokens?: string | readonly string[];
  /** In place of `tokens`. It gives the token's user, or something falsy. */
  verify?: (token: string, ctx: Context) => User | Refusal | Promise<User | Refusal>;
  realm?: string;
}

/** RFC 6750. `user(ctx)` gives what `verify` gave, or else the token. */
export function bearerAuth<User = string>(options: BearerAuthOptions<User>): Authenticator<User> {
  checkNames('bearerAuth()', options, ['tokens', 'verify', 'realm']);
  const { verify, realm } = options;
  // A token that was read from a file ends in a line break.
  const tokens = [options.tokens ?? []].flat().map((token) => (typeof token === 'string' ? token.trim() : ''));
  if (tokens.includes('') || tokens.length > 0 === (verify !== undefined)) {
    throw new TypeError('bearerAuth() needs either tokens, none of them empty, or verify');
  }
  const known = new SecretList(tokens);
  return authenticator('Bearer', bearerChallenge(realm), verify ?? ((token) => known.indexOf(token) >= 0 && token));
}
