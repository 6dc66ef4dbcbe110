// docs/sessions.md gives the cookie's format, which every later release must read.

import { type CookieOptions, setCookieLine } from '../http/cookies.js';
import type { Request } from '../transport/exchange.js';
import { type Secrets, Signer } from './secrets.js';

export class SessionCookie {
  readonly name: string;
  private readonly signer: Signer;
  private readonly options: CookieOptions;

  constructor(secret: Secrets, { name = 'sid', ...options }: CookieOptions & { name?: string }) {
    this.signer = new Signer('session', secret);
    this.name = name;
    this.options = { httpOnly: true, sameSite: 'lax', ...options };
    setCookieLine(name, '', this.options);
  }

  /** The id that the request bears, if we signed it. `outdated` says that an older secret did. */
  read(req: Request): { id: string; outdated: boolean } | undefined {
    const [, id, signature] = /^([\w-]{43})\.([\w-]{43})$/.exec(req.cookie(this.name) ?? '') ?? [];
    const secret = id ? this.signer.find(id, signature) : -1;
    return secret < 0 ? undefined : { id, outdated: secret > 0 };
  }

  /** Without an id, it removes the cookie. */
  line(req: Request, id = '', ms = 0): string {
    const secure = this.options.secure ?? (req.protocol === 'https' || undefined);
    const value = id && `${id}.${this.signer.sign(id)}`;
    return setCookieLine(this.name, value, { ...this.options, secure, maxAge: ms / 1000 });
  }
}
