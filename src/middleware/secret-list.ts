import { createHash, timingSafeEqual } from 'node:crypto';

/** Every secret is cut or padded to this many units, so that all look alike to what reads them. */
const WIDTH = 256;

function digestOf(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}

/**
 * Secrets to compare with what a client sends. Which steps run, and which memory they read, depends only on the length
 * of what was sent and on the number of secrets: never on a secret's text or length, nor on which one matches.
 */
export class SecretList {
  private readonly padded: Uint16Array;
  private readonly lengths: Int32Array;
  private readonly digests: Buffer[];

  constructor(secrets: readonly string[]) {
    this.padded = new Uint16Array(secrets.length * WIDTH);
    this.lengths = Int32Array.from(secrets, (secret) => secret.length);
    this.digests = secrets.map(digestOf);
    for (const [index, secret] of secrets.entries()) {
      for (let i = 0; i < Math.min(secret.length, WIDTH); i++) this.padded[index * WIDTH + i] = secret.charCodeAt(i);
    }
  }

  /** The index of the last secret that is `sent`, or -1. */
  indexOf(sent: string): number {
    // Hashing hides the lengths too, but costs as much as the rest of a small request.
    const digest = sent.length > WIDTH ? digestOf(sent) : undefined;
    let found = -1;
    for (let index = 0; index < this.lengths.length; index++) {
      const difference = digest ? Number(timingSafeEqual(digest, this.digests[index])) ^ 1 : this.compare(sent, index);
      // All ones where there is no difference, and otherwise zero.
      const same = (difference - 1) >> 31;
      found = (found & ~same) | (index & same);
    }
    return found;
  }

  /** Zero if they are the same, and otherwise positive. */
  private compare(sent: string, index: number): number {
    const { padded } = this;
    let difference = sent.length ^ this.lengths[index];
    for (let i = 0; i < sent.length; i++) difference |= sent.charCodeAt(i) ^ padded[index * WIDTH + i];
    return difference;
  }
}
