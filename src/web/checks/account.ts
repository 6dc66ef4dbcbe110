import { domainToASCII } from 'node:url';
import { warnOfNames } from '../../engine/settings.js';
import { type Check, refusal, textCheck } from './check.js';

export interface LengthOptions {
  min?: number;
  max?: number;
}

// RFC 5322 §3.2.3 (dot-atom) and RFC 5321 §4.1.2; the lengths are from RFC 5321 §4.5.3.1.
const ATOM = /^[\w!#$%&'*+/=?^`{|}~-]+$/;
const LABEL = /^[a-z\d](?:[a-z\d-]{0,61}[a-z\d])?$/;
const MAX_LOCAL = 64;
const MAX_ADDRESS = 254;
// domainToASCII reads a URL's host: it would decode `%41`, and stop at a slash.
const DOMAIN_CHARACTERS = /^[a-z\d.\-\P{ASCII}]+$/iu;

/** An e-mail address. The result is trimmed, and its domain is in lower case and in ASCII. */
export function validEmail(): Check<string> {
  return textCheck({ format: 'email', maxLength: MAX_ADDRESS }, (text) => {
    const address = text.trim();
    const tooLong = refusal(`must have at most ${MAX_ADDRESS} characters, and ${MAX_LOCAL} before the @`);
    const at = address.lastIndexOf('@');
    if (address.length > MAX_ADDRESS || at > MAX_LOCAL) return tooLong;
    const local = address.slice(0, Math.max(at, 0));
    const typed = address.slice(at + 1);
    const labels = (DOMAIN_CHARACTERS.test(typed) ? domainToASCII(typed) : '').split('.');
    const hostName = labels.length > 1 && labels.every((label) => LABEL.test(label)) && /\D/.test(labels.at(-1) ?? '');
    if (!hostName || !local.split('.').every((atom) => ATOM.test(atom))) {
      return refusal('must be an e-mail address, such as name@example.com');
    }
    const value = `${local}@${labels.join('.')}`;
    return value.length > MAX_ADDRESS ? tooLong : { value };
  });
}

const USERNAME = /^[A-Za-z_-][A-Za-z0-9_-]*$/;

/** ASCII letters, digits, `-` and `_`, with no digit first. The result is trimmed. */
export function validUsername(options: LengthOptions = {}): Check<string> {
  warnOfNames('validUsername()', options, ['min', 'max']);
  const { min = 3, max = 32 } = options;
  checkRange('validUsername', min, max);
  return textCheck({ minLength: min, maxLength: max, pattern: USERNAME.source }, (text) => {
    const value = text.trim();
    if (value.length < min || value.length > max) return refusal(`must have ${min} to ${max} characters`);
    if (/^\d/.test(value)) return refusal('must not start with a digit');
    return USERNAME.test(value) ? { value } : refusal('may hold only the letters a to z, digits, "-" and "_"');
  });
}

/** Any text of the right length in characters, kept exactly as it was typed. */
export function validPassword(options: LengthOptions = {}): Check<string> {
  warnOfNames('validPassword()', options, ['min', 'max']);
  const { min = 8, max = 64 } = options;
  checkRange('validPassword', min, max);
  return textCheck({ format: 'password', minLength: min, maxLength: max }, (value) => {
    // Composed first, since keyboards differ in how they spell an accent. No character takes more than 8 units.
    const length = value.length > max * 8 ? value.length : [...value.normalize()].length;
    return length < min || length > max ? refusal(`must have ${min} to ${max} characters`) : { value };
  });
}

function checkRange(name: string, min: number, max: number): void {
  if (!Number.isInteger(min) || !Number.isInteger(max) || min < 1 || max < min) {
    throw new RangeError(`${name}: min and max must be whole numbers with 1 <= min <= max, but are ${min} and ${max}`);
  }
}
