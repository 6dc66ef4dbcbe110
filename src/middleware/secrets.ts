import { createHmac, timingSafeEqual } from 'node:crypto';

/** The first signs, and all are accepted, so a new secret goes in front of the old ones. */
export type Secrets = string | Uint8Array | readonly (string | Uint8Array)[];

/** Signs for one purpose, so that a secret shared between features makes no signature that both accept. */
export class Signer {
  private readonly secrets: (string | Uint8Array)[];

  constructor(
    private readonly purpose: string,
    secrets: Secrets,
  ) {
    this.secrets = Array.isArray(secrets) ? [...secrets] : [secrets as string];
    const usable = (one: unknown): boolean => (typeof one === 'string' || one instanceof Uint8Array) && one.length > 0;
    if (this.secrets.length === 0 || !this.secrets.every(usable)) {
      throw new TypeError(`The ${purpose} secret is missing or empty. Make one with: openssl rand -base64 32`);
    }
  }

  sign(text: string, secret = this.secrets[0]): string {
    return createHmac('sha256', secret).update(`${this.purpose}:${text}`).digest('base64url');
  }

  /** The index of the first secret that makes the signature, or -1. All are tried, each in constant time. */
  find(text: string, signature: string): number {
    const sent = Buffer.from(signature);
    const made = this.secrets.map((secret) => Buffer.from(this.sign(text, secret)));
    // Every signature has the same length, which is no secret and needs no digests to hide it.
    return made.map((one) => one.length === sent.length && timingSafeEqual(one, sent)).indexOf(true);
  }
}
