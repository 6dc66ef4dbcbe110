// Up to Node 22 a real Response keeps the string or bytes that it was made of where they can be read.
import { realResponse } from './light-response.js';
import { isUntouched } from './web-stream.js';

interface State {
  urlList?: unknown[];
  body?: { source?: unknown; stream?: unknown } | null;
}

let known: { prototype: object; state: symbol } | null | undefined;

function stateOf(response: Response, key: symbol): State | undefined {
  return (response as unknown as Record<symbol, State | undefined>)[key];
}

/** Null where a sample shows nothing of the kind. */
function probe(): typeof known {
  const Real = realResponse();
  if (Real === undefined) return null;
  const sample = new Real('sample');
  const state = Object.getOwnPropertySymbols(sample).find((key) => {
    const body = stateOf(sample, key)?.body;
    return body?.source === 'sample' && body.stream === sample.body;
  });
  return state ? { prototype: Real.prototype, state } : null;
}

/** The whole body, which is then used. Undefined where it must be read as a stream. */
export function takeBytes(response: Response): Uint8Array | undefined {
  if (known === undefined) known = probe();
  if (!known || Object.getPrototypeOf(response) !== known.prototype) return undefined;
  const { body, urlList } = stateOf(response, known.state) ?? {};
  const source = body?.source;
  // Bytes are gone from here once a clone has pulled them.
  if (typeof source !== 'string' && !(source instanceof Uint8Array && source.length > 0)) return undefined;
  const stream = response.body;
  if (urlList?.length !== 0 || stream === null || stream !== body?.stream || !isUntouched(stream)) return undefined;
  // A copy, since a clone shares them.
  const bytes = Buffer.from(source);
  stream.cancel().catch(() => {});
  return bytes;
}
