// A WebSocket closes on a message past its limit, so the sender has to know that limit and fail the one call instead.
import { checkAmount } from '../engine/settings.js';

/** What undici, and so the client in Node, takes. */
export const LARGEST_MESSAGE = 128 * 1024 * 1024;

/** The default of a server's `limits.message`, for a client that is told nothing. */
export const USUAL_MESSAGE = 16 * 1024 * 1024;

/** In the handshake's response, since vibe.d's format has no packet for it. */
export const LIMIT_HEADER = 'webrpc-max-message';

export function checkMaxMessage(given: number | undefined): number | undefined {
  return given === undefined ? undefined : checkAmount('maxMessage', given, 1, LARGEST_MESSAGE);
}
