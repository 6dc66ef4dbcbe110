import { isUtf8 } from 'node:buffer';
import { lazily } from './lazy.js';

const library = lazily<typeof import('cookie')>('cookie');

export interface CookieOptions {
  /** In seconds. */
  maxAge?: number;
  expires?: Date;
  domain?: string;
  /** "/" by default. */
  path?: string;
  httpOnly?: boolean;
  secure?: boolean;
  sameSite?: 'strict' | 'lax' | 'none' | 'Strict' | 'Lax' | 'None';
  partitioned?: boolean;
}

const OPTIONS = ['maxAge', 'expires', 'domain', 'path', 'httpOnly', 'secure', 'sameSite', 'partitioned'];

/** So that `httponly` or `max-age` guards a cookie too. Other names pass, since they may be a program's own settings. */
function respelt(options: CookieOptions): CookieOptions {
  let result = options;
  for (const name in options) {
    if (OPTIONS.includes(name)) continue;
    const letters = name.replace(/[-_]/g, '').toLowerCase();
    const meant = OPTIONS.find((option) => option.toLowerCase() === letters);
    if (meant) result = { ...result, [meant]: options[name as keyof CookieOptions] };
  }
  return result;
}

// Other programs quote values, write raw UTF-8, and leave a "%" unescaped.
function decode(sent: string): string {
  const bytes = Buffer.from(sent.replace(/^"(.*)"$/, '$1'), 'latin1');
  const text = bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Of two cookies with one name the first counts, since browsers list the longer path first (RFC 6265 §5.4). */
export function parseCookies(header = ''): Record<string, string | undefined> {
  return library().parseCookie(header, { decode });
}

function lineOf(name: string, value: string, options: CookieOptions): string {
  const text = String(value);
  // An object without a text of its own would be stored as the name of its type.
  if (typeof value === 'object' && text.startsWith('[object ')) {
    throw new TypeError(`The cookie ${name} needs a string, not an object. Is an await or JSON.stringify() missing?`);
  }
  const site = options.sameSite;
  const sameSite = (typeof site === 'string' ? site.toLowerCase() : site) as 'strict' | 'lax' | 'none' | undefined;
  // Browsers drop such cookies without a word unless they are Secure.
  const secure = options.secure ?? (sameSite === 'none' || options.partitioned || /^__(Host|Secure)-/i.test(name));
  const maxAge = options.maxAge === undefined || options.maxAge === null ? undefined : Math.ceil(options.maxAge);
  const wellFormed = Buffer.from(text).toString();
  return library().stringifySetCookie(name, wellFormed, {
    ...options,
    path: options.path ?? '/',
    sameSite,
    secure,
    maxAge,
  });
}

export function setCookieLine(name: string, value: string, given: CookieOptions = {}): string {
  return lineOf(name, value, respelt(given));
}

export function deleteCookieLine(name: string, given: CookieOptions = {}): string {
  return lineOf(name, '', { ...respelt(given), maxAge: 0, expires: new Date(0) });
}
