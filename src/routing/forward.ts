// A request as it is passed on, to a mounted handler or to another server.
import { EventFlag } from '../engine/protocol.js';
import { encodePath, escapeHighBytes, escapeSegment, parseTarget } from '../http/path.js';
import type { Request } from '../transport/exchange.js';

/** Escaped, a reserved character is data, and bare it may be syntax (RFC 3986 §2.2). */
const ESCAPED_RESERVED = /(%(?:2[146-9a-c]|3[abd]|40|5[bd]))/i;

function respell(segment: string): string {
  const pieces = segment.split(ESCAPED_RESERVED);
  return pieces.map((piece, i) => (i % 2 ? piece : encodePath(escapeSegment(decodeURIComponent(piece))))).join('');
}

/** It has the segments of the normal path, so that whoever reads it sees what the guards saw. A trailing slash stays. */
export function forwardedTarget(req: Request): string {
  const { sentPath } = req;
  const search = req.search && escapeHighBytes(req.search);
  if (req.flags & EventFlag.PlainPath) return sentPath + search;
  // It throws for a target that no guard could have matched.
  parseTarget(sentPath);
  const [path] = escapeHighBytes(sentPath.replace(/^https?:\/\/[^/#]*/i, '')).split('#', 1);
  const segments: string[] = [];
  for (const segment of path.split('/').map(respell)) {
    if (segment === '..') segments.pop();
    else if (segment !== '' && segment !== '.') segments.push(segment);
  }
  return `/${segments.join('/')}${segments.length > 0 && path.endsWith('/') ? '/' : ''}${search}`;
}

/** The body and headers for passing a request on. Once a reader has gathered the body, it is decompressed. */
export function forwardedBody(req: Request): { chunks?: AsyncGenerator<Buffer, void>; dropped: string[] } {
  if (req.body === undefined) return { dropped: [] };
  if (!req.gathered) return { chunks: req.rawChunks(), dropped: [] };
  return {
    chunks: req.chunks(),
    dropped: req.header('content-encoding') ? ['content-encoding', 'content-length'] : [],
  };
}
