import { randomBytes } from 'node:crypto';
import type { Context } from '../context/context.js';
import { partsOf } from '../context/parts.js';
import { checkNames } from '../engine/settings.js';
import { setCookieLine } from '../http/cookies.js';
import { HttpError } from '../http/errors.js';
import { field } from '../http/field.js';
import { claimField } from '../http/field-notes.js';
import { HTML, type Html } from '../http/html.js';
import { isSameOrigin, type Origins, originMatcher } from '../http/origins.js';
import { Stage } from '../http/outgoing.js';
import { warnIfManyWorkers } from '../http/worker-warning.js';
import type { MiddlewareHooks } from '../routing/types.js';
import { type Secrets, Signer } from './secrets.js';

export interface CsrfOptions {
  /** Other origins whose pages may send requests here. */
  origins?: Origins;
  /** Signs the form tokens. Without it they hold only in this process, until it ends. */
  secret?: Secrets;
}

export interface Csrf extends MiddlewareHooks {
  /** For the form field "_csrf" or the header X-CSRF-Token. */
  token(ctx: Context): string;
  /** That field as a hidden input, for a template. */
  field(ctx: Context): Html;
}

const FIELD = '_csrf';
const SAFE = /^(GET|HEAD|OPTIONS)$/;

// With the prefix, no other subdomain can plant a cookie for which it has a token.
function cookieName({ req }: Context): string {
  return req.protocol === 'https' ? '__Host-csrf' : 'csrf';
}

function cookieOf(ctx: Context): string | undefined {
  return /^[\w-]{22}$/.exec(partsOf(ctx).req.cookie(cookieName(ctx)) ?? '')?.[0];
}

async function sentToken({ req }: Context): Promise<string> {
  const header = req.header('x-csrf-token');
  const isForm = /^(multipart\/form-data|application\/x-www-form-urlencoded)/i.test(req.header('content-type') ?? '');
  return header ?? (isForm ? `${(await req.form()).get(FIELD)}` : '');
}

/** Refuses unsafe requests that another site's page has caused, by the browser's word or else by a form token. */
export function csrf(options: CsrfOptions = {}): Csrf {
  checkNames('csrf()', options, ['origins', 'secret']);
  if (options.secret === undefined) warnIfManyWorkers('The CSRF secret', 'Give csrf() a { secret }.');
  const signer = new Signer('csrf', options.secret ?? randomBytes(32));
  const allows = originMatcher(options.origins ?? []);
  const issued = new WeakMap<Context, string>();

  function token(ctx: Context): string {
    let cookie = cookieOf(ctx) ?? issued.get(ctx);
    if (cookie === undefined) {
      if (partsOf(ctx).res.stage === Stage.Sent) {
        throw new Error('A new CSRF token needs a cookie, and the head has gone. Ask for it before the first yield');
      }
      cookie = randomBytes(16).toString('base64url');
      issued.set(ctx, cookie);
      partsOf(ctx).res.add(
        field('Set-Cookie', setCookieLine(cookieName(ctx), cookie, { httpOnly: true, sameSite: 'lax' }), false),
      );
    }
    partsOf(ctx).res.vary('Cookie');
    // A new salt each time, or compression would let the token be guessed from the pages' sizes (BREACH).
    const salt = randomBytes(9).toString('base64url');
    return `${salt}.${signer.sign(`${cookie}.${salt}`)}`;
  }

  async function checkToken(ctx: Context): Promise<void> {
    const cookie = cookieOf(ctx);
    const [salt, signature = ''] = cookie ? (await sentToken(ctx)).split('.', 2) : [];
    if (cookie && signer.find(`${cookie}.${salt}`, signature) >= 0) return;
    throw new HttpError(403, 'The request has no Origin header, and no valid CSRF token. Load the page again');
  }

  return {
    before(ctx) {
      const { req } = ctx;
      if (SAFE.test(req.method)) return;
      claimField(req, FIELD);
      const site = req.header('sec-fetch-site')?.toLowerCase();
      const origin = req.header('origin');
      // "none" is the user's own doing, such as a bookmark.
      if (site === 'same-origin' || site === 'none' || (origin !== undefined && allows(origin))) return;
      // A strict Referrer-Policy makes a page's own forms send the origin "null".
      if (site === undefined && (origin === undefined || origin === 'null')) return checkToken(ctx);
      if (site !== undefined || !isSameOrigin(req, origin as string))
        throw new HttpError(403, 'The request comes from another site');
    },
    token,
    field(ctx) {
      const html = `<input type="hidden" name="${FIELD}" value="${token(ctx)}">`;
      return { [HTML]: () => html, toString: () => html };
    },
  };
}
