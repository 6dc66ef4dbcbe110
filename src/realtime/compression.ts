// The negotiation of permessage-deflate (RFC 7692 §5 and §7.1).

import { checkAmount, checkNames } from '../engine/settings.js';
import type { Compression } from '../transport/transport.js';

export interface WebSocketCompression {
  /** A message of fewer bytes is sent as it is: 1,024 by default, or 64 with `keepContext`. */
  threshold?: number;
  /** zlib's, from 1 for the fastest to 9 for the smallest: 3 by default. */
  level?: number;
  /** Lets a message refer to earlier ones. Small messages then shrink too, but each socket holds up to 340 KiB. */
  keepContext?: boolean;
}

const NAME = 'permessage-deflate';
const SERVER_FORGETS = 'server_no_context_takeover';
const CLIENT_FORGETS = 'client_no_context_takeover';
const SERVER_WINDOW = 'server_max_window_bits';
const WINDOW_BITS = /^([89]|1[0-5])$/;

/** Whether a parameter may have this value, or none. */
const PARAMETERS = new Map<string, (value: string | undefined) => boolean>([
  [SERVER_FORGETS, (value) => value === undefined],
  [CLIENT_FORGETS, (value) => value === undefined],
  [SERVER_WINDOW, (value) => WINDOW_BITS.test(value ?? '')],
  // It needs no answer, since the largest window reads what any client writes.
  ['client_max_window_bits', (value) => value === undefined || WINDOW_BITS.test(value)],
]);

export function checkCompression(given: true | WebSocketCompression): Required<WebSocketCompression> {
  const options = given === true ? {} : given;
  if (typeof options !== 'object' || Array.isArray(options)) {
    throw new TypeError('compress is true, or an object such as { threshold: 1024 }');
  }
  checkNames('compress', options, ['threshold', 'level', 'keepContext']);
  const { keepContext = false, threshold = keepContext ? 64 : 1024, level = 3 } = options;
  if (typeof keepContext !== 'boolean') throw new TypeError('compress.keepContext is true or false');
  return {
    threshold: checkAmount('compress.threshold', threshold),
    level: checkAmount('compress.level', level, 1, 9),
    keepContext,
  };
}

/** Each offer's name and parameters. A comma or a semicolon in quotes divides nothing. */
function offersIn(header: string): string[][] {
  const offers = [['']];
  for (const [piece] of header.matchAll(/"(?:[^"\\]|\\.)*"?|[^",;]+|[,;]/gs)) {
    const offer = offers[offers.length - 1];
    if (piece === ',') offers.push(['']);
    else if (piece === ';') offer.push('');
    else offer[offer.length - 1] += piece;
  }
  return offers;
}

/** Undefined for an offer that must be declined: another extension, or a parameter that is unknown, repeated or wrong. */
function parametersOf([extension, ...parameters]: string[]): Map<string, string | undefined> | undefined {
  if (extension.trim().toLowerCase() !== NAME) return undefined;
  const found = new Map<string, string | undefined>();
  for (const parameter of parameters) {
    const [spelling, written, ...rest] = parameter.split('=').map((part) => part.trim());
    const name = spelling.toLowerCase();
    const value = /^".*"$/.test(written ?? '') ? written.slice(1, -1).replace(/\\(.)/g, '$1') : written;
    if (rest.length > 0 || found.has(name) || !PARAMETERS.get(name)?.(value)) return undefined;
    found.set(name, value);
  }
  return found;
}

/** Accepts the first offer that can be accepted. `answer` is the response's Sec-WebSocket-Extensions. */
export function negotiate(
  header: string | undefined,
  given: true | WebSocketCompression,
): { compression: Compression; answer: string } | undefined {
  const { threshold, level, keepContext } = checkCompression(given);
  for (const offer of offersIn(header ?? '')) {
    const asked = parametersOf(offer);
    if (!asked) continue;
    const bits = asked.get(SERVER_WINDOW);
    const serverKeepsContext = keepContext && !asked.has(SERVER_FORGETS);
    const clientKeepsContext = keepContext && !asked.has(CLIENT_FORGETS);
    const answer = [NAME];
    if (!serverKeepsContext) answer.push(SERVER_FORGETS);
    if (!clientKeepsContext) answer.push(CLIENT_FORGETS);
    if (bits) answer.push(`${SERVER_WINDOW}=${bits}`);
    return {
      compression: { threshold, level, windowBits: Number(bits ?? 15), serverKeepsContext, clientKeepsContext },
      answer: answer.join('; '),
    };
  }
  return undefined;
}
