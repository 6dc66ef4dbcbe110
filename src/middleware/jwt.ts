import type { JWTVerifyGetKey, JWTVerifyOptions } from 'jose';
import { checkAmount, checkNames } from '../engine/settings.js';
import { requirePeer } from '../http/lazy.js';
import { type Authenticator, authenticator, bearerChallenge } from './authorization.js';
import type { Jose } from './jwks.js';
import { isWeak, keysOf } from './jwt-keys.js';
import type { JwtClaims, JwtOptions } from './jwt-types.js';

const OPTIONS = ['secret', 'jwks', 'publicKey', 'algorithms', 'issuer', 'audience'].concat([
  'clockTolerance',
  'jwksMaxAge',
  'jwksCooldown',
  'realm',
]);

/** One that is named but missing, as from a variable that is not set, would switch its check off. */
function expected(options: JwtOptions, name: 'issuer' | 'audience'): string[] | undefined {
  if (!(name in options)) return undefined;
  const values = [options[name]].flat();
  if (values.length > 0 && values.every((one) => typeof one === 'string' && one !== '')) return values as string[];
  throw new TypeError(`The ${name} of jwt() is missing or empty. Leave the option out to accept any`);
}

/** A bearer token that is a signed JWT with an expiry. `user(ctx)` gives its claims. */
export function jwt<Claims = unknown>(options: JwtOptions): Authenticator<JwtClaims & Claims> {
  checkNames('jwt()', options ?? {}, OPTIONS);
  const jose = requirePeer<Jose>('jose', 'jwt()');
  const { keys, algorithms } = keysOf(jose, options ?? {});
  const rules: JWTVerifyOptions = {
    algorithms,
    issuer: expected(options, 'issuer'),
    audience: expected(options, 'audience'),
    requiredClaims: ['exp'],
    clockTolerance: checkAmount('clockTolerance', options.clockTolerance ?? 0, 0, 86_400_000) / 1000,
  };

  async function verify(token: string, candidates: Iterable<JWTVerifyGetKey>): Promise<object | undefined> {
    for (const key of candidates) {
      try {
        const { payload } = await jose.jwtVerify(token, key, rules);
        // JSON can spell a number that is infinite.
        return Number.isFinite(payload.exp) ? payload : undefined;
      } catch (error) {
        if (!(error instanceof jose.errors.JOSEError) || error instanceof jose.errors.JWKSInvalid) throw error;
        if (!(error instanceof jose.errors.JWKSMultipleMatchingKeys)) continue;
        // The token names no key, and several of the set could be its.
        const matching: JWTVerifyGetKey[] = [];
        for await (const one of error) if (!isWeak(one.algorithm)) matching.push(() => one);
        return verify(token, matching);
      }
    }
    return undefined;
  }

  return authenticator('Bearer', bearerChallenge(options.realm), (token) => verify(token, keys));
}
