// What the servers and the clients agree on. Every answer is made of its request's own mark.
import { createHash } from 'node:crypto';

/** Where each kind of handler has the same routes. */
export const HANDLERS = { own: '', express: '/express', fetch: '/fetch', proxy: '/proxy' };
export const STORES = ['memory', 'redis'];
export const DEFLATE = { none: false, deflate: true, 'deflate with context': { keepContext: true } };
export const TOKENS = 30;

export const textOf = (mark, size) => mark.repeat(size / mark.length + 1).slice(0, size);
export const tokenOf = (mark, n) => `${n} é ${textOf(mark, n % 10 === 9 ? 3000 : 40)}`;

export async function digestOf(chunks) {
  const hash = createHash('sha1');
  for await (const chunk of chunks) hash.update(chunk);
  return hash.digest('hex');
}
