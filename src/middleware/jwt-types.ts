// Apart from all that names jose, so that a program without it still compiles.
import type { KeyObject } from 'node:crypto';
import type { Secrets } from './secrets.js';

export interface JwtOptions {
  /** For HMAC. All of a list are accepted. */
  secret?: Secrets;
  /** In place of `secret`: the URL of a JSON Web Key Set, or the set itself. */
  jwks?: string | URL | { keys: readonly object[] };
  /** In place of `secret`: one public key, or its PEM. */
  publicKey?: string | Uint8Array | KeyObject;
  /** HS256 for a secret. For public keys, all that fit the key. */
  algorithms?: readonly string[];
  /** How long a fetched set is used: 600,000 ms. */
  jwksMaxAge?: number;
  /** The least time between fetches for a key that the set lacks: 10,000 ms. */
  jwksCooldown?: number;
  /** A token's `iss` must be one of these. */
  issuer?: string | readonly string[];
  /** A token's `aud` must have one of these. */
  audience?: string | readonly string[];
  /** How far the issuer's clock may be from ours: 0 ms. */
  clockTolerance?: number;
  realm?: string;
}

/** RFC 7519 §4.1. Times are in seconds since 1970. */
export interface JwtClaims {
  exp: number;
  iss?: string;
  sub?: string;
  aud?: string | string[];
  nbf?: number;
  iat?: number;
  jti?: string;
  [claim: string]: unknown;
}
