// A path's normal form: no empty or dot segments, no trailing slash, and decoded but for %2F and %25. Those two stay,
// so that it still splits into the same segments, and decodes to the same text.
import { HttpError } from './errors.js';

export interface Target {
  path: string;
  /** From a target in absolute form. */
  authority: string | undefined;
}

export function escapeSegment(text: string): string {
  return text.replaceAll('%', '%25').replaceAll('/', '%2F');
}

export function unescapeSegment(segment: string): string {
  return segment.includes('%') ? segment.replaceAll('%2F', '/').replaceAll('%25', '%') : segment;
}

/** Clients that do not escape a URL send its UTF-8 bytes, which arrive as one character each. */
export function escapeHighBytes(text: string): string {
  return text.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`);
}

function decodeSegment(segment: string): string {
  let text: string;
  try {
    text = decodeURIComponent(segment);
  } catch {
    throw new HttpError(400, 'The path has a percent escape that is broken or is not UTF-8');
  }
  if (text.includes('\0')) throw new HttpError(400, 'The path has a NUL character');
  return text;
}

/** `sent` is a request's target up to its query. */
export function parseTarget(sent: string): Target {
  const absolute = /^https?:\/\/([^/#]*)/i.exec(sent);
  if (!absolute && !sent.startsWith('/')) throw new HttpError(400, 'The target is neither a path nor an HTTP URL');
  const authority = absolute?.[1];
  // RFC 9110 §4.2.4 rules out user information, which can disguise the host.
  if (authority === '' || authority?.includes('@')) throw new HttpError(400, "The target's host is malformed");

  const [path] = escapeHighBytes(sent.slice(absolute?.[0].length)).split('#', 1);
  const segments: string[] = [];
  for (const segment of path.split('/').map(decodeSegment)) {
    if (segment === '..') segments.pop();
    else if (segment !== '' && segment !== '.') segments.push(escapeSegment(segment));
  }
  return { path: `/${segments.join('/')}`, authority };
}

/** Escapes what cannot stand in a URL, and keeps the escapes that it already has. */
function escapeUrl(url: string): string {
  return url.replace(/%(?![\da-f]{2})|[^\w!#-/:;=?@[\]~]+/gi, (text) =>
    encodeURIComponent(Buffer.from(text).toString()),
  );
}

// The URL standard drops tabs, line breaks, and spaces and controls at the end. In its special schemes, a backslash is
// a slash. Escaped, these would move the end of the host.
const SPECIAL_AUTHORITY = /^(?:(?:https?|wss?|ftp|file):)?\/\/[/\\\t\n\r]*[^/\\?#]*\\?/i;
const OTHER_AUTHORITY = /^[a-z][a-z\d+.-]*:\/\/[^/?#]*/i;
/** Whether a host follows these depends on the page's own scheme, or on a URL inside. */
const DOUBTFUL_AUTHORITY = /^(?:(?:https?|wss?|ftp):(?!\/\/)\/?[^/?#]*|blob:.*)/is;

function withPlainAuthority(url: string): string {
  const doubtful = DOUBTFUL_AUTHORITY.exec(url)?.[0];
  // Without its colon it is a path on this site.
  if (doubtful !== undefined) return /[\0- \\]/.test(doubtful) ? url.replace(':', '%3A') : url;
  const special = SPECIAL_AUTHORITY.exec(url)?.[0];
  const start = special ?? OTHER_AUTHORITY.exec(url)?.[0];
  if (start === undefined) return url;
  let end = start.length;
  if (end === url.length) while (url.charCodeAt(end - 1) <= 32) end--;
  const plain = start.slice(0, end).replace(/[\t\n\r]/g, '');
  return (special ? plain.replaceAll('\\', '/') : plain) + url.slice(start.length);
}

/**
 * A URL as it stands in a header. It leads to the origin that `new URL()` finds in the text, or else stays on the
 * site: what only looks like a path, such as "/\host", becomes one.
 */
export function encodeUrl(url: string): string {
  return escapeUrl(withPlainAuthority(url));
}

/** A normal path, as it stands in a URL. */
export function encodePath(path: string): string {
  return escapeUrl(path).replace(/[?#]/g, encodeURIComponent);
}
