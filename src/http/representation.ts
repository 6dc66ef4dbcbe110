import { BodySource } from './body-source.js';
import type { Outgoing } from './outgoing.js';

/** The 200 that a 304 stands for. Later middleware must give the 304 the Vary and ETag that it would give that. */
export interface Representation {
  type: string | undefined;
  size: number | undefined;
  coding: string | undefined;
}

const omitted = new WeakMap<Outgoing, Representation>();

/** The length of the body, or of the one that a handler for HEAD has declared and not made. */
export function sizeOf(res: Outgoing): number | undefined {
  const { content } = res;
  if (content instanceof BodySource) return content.size ?? res.declaredLength;
  return content?.length ? Buffer.byteLength(content) : (res.declaredLength ?? (content === undefined ? undefined : 0));
}

export function representationOf(res: Outgoing): Representation | undefined {
  if (res.code === 304) return omitted.get(res);
  return { type: res.header('content-type'), size: sizeOf(res), coding: res.header('content-encoding') };
}

/** For a response that has just become a 304, which says nothing of the body that it leaves out (RFC 9110 §15.4.5). */
export function markNotModified(res: Outgoing, representation: Representation | undefined): void {
  for (const name of ['content-type', 'content-encoding', 'content-language', 'content-length']) res.remove(name);
  if (representation) omitted.set(res, representation);
}
