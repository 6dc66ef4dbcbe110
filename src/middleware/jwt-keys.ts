// What checks a token's signature, and by which algorithms. The key decides those, never the token (RFC 8725 §3.1).
import { createPublicKey, KeyObject } from 'node:crypto';
import type { JSONWebKeySet, JWTVerifyGetKey } from 'jose';
import { checkAmount } from '../engine/settings.js';
import { type Jose, remoteKeys } from './jwks.js';
import type { JwtOptions } from './jwt-types.js';
import type { Secrets } from './secrets.js';

export interface JwtKeys {
  /** Each is tried. */
  keys: JWTVerifyGetKey[];
  algorithms: string[];
}

const HMAC = ['HS256', 'HS384', 'HS512'];
/** By a key's curve, or else its type. */
const SIGNATURES: Record<string, string[]> = {
  rsa: ['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512'],
  prime256v1: ['ES256'],
  secp384r1: ['ES384'],
  secp521r1: ['ES512'],
  ed25519: ['EdDSA', 'Ed25519'],
};

/** RFC 7518 §3.3. jose throws at such a key, which would keep those behind it from being tried. */
export function isWeak(details: object = {}): boolean {
  return ((details as { modulusLength?: number }).modulusLength ?? 2048) < 2048;
}

function ofSecrets(secrets: Secrets): JwtKeys {
  const given = [secrets].flat();
  const isUsable = (one: unknown): boolean => (typeof one === 'string' || one instanceof Uint8Array) && one.length > 0;
  if (given.length === 0 || !given.every(isUsable)) {
    throw new TypeError('The jwt() secret is missing or empty. Make one with: openssl rand -base64 32');
  }
  const all = given.map((one) => Buffer.from(one));
  if (all.some((one) => one.includes('-----BEGIN '))) {
    throw new TypeError('As a secret, a public key would let anyone sign. Give jwt() a PEM as publicKey');
  }
  // RFC 7518 §3.2. It only warns, since the secret may be an issuer's to choose.
  if (all.some((one) => one.length < 32)) {
    const risk = 'A jwt() secret of under 32 bytes can be guessed from any token';
    process.emitWarning(`${risk}. Make one with: openssl rand -base64 32`, { code: 'PICOVEB_SHORT_SECRET' });
  }
  return { keys: all.map((one) => () => one), algorithms: HMAC };
}

function ofPublicKey(given: string | Uint8Array | KeyObject): JwtKeys {
  let key: KeyObject;
  try {
    key = given instanceof KeyObject && given.type === 'public' ? given : createPublicKey(given as string);
  } catch (cause) {
    throw new TypeError('The publicKey of jwt() must be a KeyObject, or a key or certificate as PEM', { cause });
  }
  const details = key.asymmetricKeyDetails;
  const algorithms = SIGNATURES[details?.namedCurve ?? key.asymmetricKeyType ?? ''];
  if (!algorithms || isWeak(details)) {
    throw new TypeError('The publicKey of jwt() must be RSA of 2,048 bits or more, P-256, P-384, P-521 or Ed25519');
  }
  return { keys: [() => key], algorithms };
}

function ofSet(jose: Jose, { jwks, jwksMaxAge = 600_000, jwksCooldown = 10_000 }: JwtOptions): JwtKeys {
  const algorithms = Object.values(SIGNATURES).flat();
  if (typeof jwks === 'object' && Array.isArray((jwks as JSONWebKeySet | null)?.keys)) {
    return { keys: [jose.createLocalJWKSet(jwks as JSONWebKeySet)], algorithms };
  }
  const url = URL.parse(`${jwks}`);
  if (url === null || !/^https?:$/.test(url.protocol)) {
    throw new TypeError('The jwks of jwt() must be an HTTP or HTTPS URL, or a set such as { keys: […] }');
  }
  const [maxAge, cooldown] = [checkAmount('jwksMaxAge', jwksMaxAge), checkAmount('jwksCooldown', jwksCooldown)];
  return { keys: [remoteKeys(jose, url, maxAge, cooldown)], algorithms };
}

export function keysOf(jose: Jose, options: JwtOptions): JwtKeys {
  const { secret, jwks, publicKey } = options;
  if ([secret, jwks, publicKey].filter((one) => one !== undefined).length !== 1) {
    throw new TypeError('jwt() needs exactly one of secret, jwks and publicKey');
  }
  const { keys, algorithms: fitting } =
    secret !== undefined ? ofSecrets(secret) : publicKey !== undefined ? ofPublicKey(publicKey) : ofSet(jose, options);
  const algorithms = [options.algorithms ?? (fitting === HMAC ? 'HS256' : fitting)].flat();
  if (algorithms.length === 0 || !algorithms.every((one) => fitting.includes(one))) {
    throw new TypeError(`With this key, jwt() takes algorithms from ${fitting.join(', ')}, not [${algorithms}]`);
  }
  return { keys, algorithms };
}
