import { type Chunk, StreamBody, type StreamSource } from './body-source.js';
import { field } from './field.js';
import { headerName } from './header-values.js';
import { draftOf } from './light-response.js';
import { type Outgoing, Type } from './outgoing.js';
import { takeBytes } from './response-bytes.js';

/** These describe one connection, not the response (RFC 9110 §7.6.1). */
export const HOP_BY_HOP =
  /^(connection|keep-alive|proxy-(connection|authenticate|authorization)|te|trailer|transfer-encoding|upgrade)$/;

const DESCRIBES_CODED_BYTES = /^(content-(encoding|length|digest|md5)|repr-digest|digest)$/;

export function isWebResponse(value: unknown): value is Response {
  if (typeof value !== 'object' || value === null) return false;
  // Not instanceof: the global would load Node's whole fetch, and other libraries have Response classes of their own.
  if ((value as { [Symbol.toStringTag]?: string })[Symbol.toStringTag] === 'Response') return true;
  // Some of those have no tag. Parsed data cannot pass for one, as it has no methods.
  if (!('bodyUsed' in value) || Object.getPrototypeOf(value) === Object.prototype) return false;
  const { status, headers } = value as Partial<Response>;
  return typeof status === 'number' && typeof headers?.get === 'function';
}

function fetchUndoes(coding: string): boolean {
  if (coding !== 'zstd') return /^(x-gzip|gzip|deflate|br)$/.test(coding);
  const [major, minor] = (process.versions.undici ?? '').split('.').map(Number);
  return major > 7 || (major === 7 && minor >= 11);
}

/** fetch() undoes all codings if it knows each, or else none, and leaves the headers that described them. */
function wasDecoded(response: Response): boolean {
  if (response.type === 'default') return false;
  const codings = response.headers.get('content-encoding')?.toLowerCase().split(',');
  return codings?.every((coding) => fetchUndoes(coding.trim())) ?? false;
}

/** node-fetch joins cookies everywhere but in raw(). */
function entriesOf(headers: Headers & { raw?(): Record<string, string[]> }): Iterable<[string, string]> {
  if (typeof headers.raw !== 'function') return headers;
  return Object.entries(headers.raw()).flatMap(([name, values]) => values.map((one): [string, string] => [name, one]));
}

/** What a handler's own Response says of the connection, and no transport could know (RFC 9110 §15.5.8, §15.5.22). */
function isMeantForClient({ status, url }: Response, name: string, value: string): boolean {
  // One that was fetched speaks of another connection.
  if (url) return false;
  if (name === 'connection') return value.toLowerCase() === 'close';
  return name === 'upgrade' ? status === 426 : name === 'proxy-authenticate' && status === 407;
}

/** @whatwg-node/fetch wraps a Node stream in a reader that cannot close it while it is quiet, and leaks its error. */
export function sourceOf({ body }: Response): StreamSource | null {
  const inner = (body as { readable?: NodeJS.ReadableStream } | null)?.readable;
  return typeof inner?.pipe === 'function' ? inner : body;
}

function asksToStream(name: string, value: string): boolean {
  return name === 'transfer-encoding' || (name === 'x-accel-buffering' && value === 'no');
}

/** Gives whether they let a body go whole. */
function offerHeaders(res: Outgoing, response: Response, lines: Iterable<[string, string]>): boolean {
  const decoded = wasDecoded(response);
  let mayBeWhole = true;
  for (const [spelling, value] of lines) {
    // Other libraries keep a name as it was spelled.
    const name = headerName(spelling)?.lower ?? spelling;
    if (asksToStream(name, value)) mayBeWhole = false;
    if (HOP_BY_HOP.test(name) && !isMeantForClient(response, name, value)) continue;
    if (!(decoded && DESCRIBES_CODED_BYTES.test(name))) res.offer(field(name, value, true));
  }
  return mayBeWhole;
}

function hasDeclaredLength(res: Outgoing, content: Chunk): boolean {
  if (!res.fields?.some(({ name }) => name.lower === 'content-length')) return true;
  return res.declaredLength === Buffer.byteLength(content);
}

function streamOf(content: Chunk, mayBeWhole: boolean): StreamBody {
  return Object.assign(new StreamBody(content.length > 0 ? [content] : []), { mayBeWhole });
}

export function recordWebResponse(res: Outgoing, response: Response): void {
  if (response.bodyUsed) throw new TypeError("The Response's body has already been read");
  const { status } = response;
  if (status === 0) throw new TypeError(`A Response of the type "${response.type}" has no status to send`);
  const draft = draftOf(response);
  // A body that is at hand needs no reader, promises or timers.
  const whole = draft ? draft.take() : takeBytes(response);
  const body = whole === undefined ? sourceOf(response) : null;
  const source = body ? new StreamBody(body) : undefined;
  if (!res.record(Type.None, whole ?? source, undefined)) return;
  res.status = status;
  const mayBeWhole = offerHeaders(res, response, draft ? draft.lines : entriesOf(response.headers));
  if (source) source.mayBeWhole = mayBeWhole;
  else if (whole === null || whole === undefined) return;
  // As a stream, a body that differs from its declared length fails as any other does.
  else if (!mayBeWhole || !hasDeclaredLength(res, whole)) res.content = streamOf(whole, mayBeWhole);
}
