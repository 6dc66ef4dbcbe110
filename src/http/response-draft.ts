// A Response as its arguments: a string or bytes, a status and headers. The real one is made only if it is needed.
import type { Chunk } from './body-source.js';
import { headerName } from './header-values.js';
import { copyHeaders } from './stand-in.js';
import { isRead, isUntouched } from './web-stream.js';

type Line = [name: string, value: string];

/** Printable, and with no space to trim. */
const PLAIN_VALUE = /^(?! )[ -~]*(?<! )$/;
/** Up to this many, a search for repeated names is cheaper than Headers. */
const FEW_LINES = 16;

/** What each stream that a draft has handed out would give. Hono's middleware wraps one in a new Response. */
const contents = new WeakMap<object, Chunk>();

function lowerOf([name]: Line): string {
  return headerName(name)?.lower as string;
}

function hasLine(lines: Line[], lower: string): boolean {
  for (const line of lines) if (lowerOf(line) === lower) return true;
  return false;
}

/** Undefined where Headers would change or refuse something. */
function linesOf(record: Record<string, unknown>): Line[] | undefined {
  const names = Object.keys(record);
  if (names.length > FEW_LINES || Object.getOwnPropertySymbols(record).length > 0) return undefined;
  const lines: Line[] = [];
  for (const name of names) {
    const value = record[name];
    const lower = headerName(name)?.lower;
    if (lower === undefined || typeof value !== 'string' || !PLAIN_VALUE.test(value) || hasLine(lines, lower))
      return undefined;
    lines.push([name, value]);
  }
  return lines;
}

/** Undefined leaves it to the real constructor, with its own errors, so nothing that can be read only once is read. */
function headersOf(given: unknown): Line[] | Headers | undefined {
  if (given === undefined) return [];
  if (typeof given !== 'object' || given === null) return undefined;
  const isRecord = Object.getPrototypeOf(given) === Object.prototype;
  const lines = isRecord ? linesOf(given as Record<string, unknown>) : undefined;
  if (lines !== undefined) return lines;
  if (isRecord ? Symbol.iterator in given : !(given instanceof Headers || Array.isArray(given))) return undefined;
  try {
    return new Headers(given as Headers);
  } catch {
    return undefined;
  }
}

/** A copy, since its owner may change the bytes. Shared, resizable and detached memory have rules of their own. */
function copyOf(body: unknown): Buffer | undefined {
  const memory = body instanceof Uint8Array ? body.buffer : body;
  if (!(memory instanceof ArrayBuffer) || memory.byteLength === 0 || Reflect.get(memory, 'resizable')) return undefined;
  return Buffer.from(body instanceof Uint8Array ? body : new Uint8Array(memory));
}

function isPlainStatus(status: number, hasBody: boolean): boolean {
  if (!Number.isInteger(status) || status < 200 || status > 599) return false;
  return !hasBody || (status !== 204 && status !== 205 && status !== 304);
}

export class ResponseDraft {
  // Declared, not defined: plain assignments in the constructor are faster than class fields.
  declare readonly status: number;
  declare readonly statusText: string;
  declare private readonly Real: typeof Response;
  declare private readonly content: Chunk | null;
  declare private fields: Line[] | Headers;
  /** Of the content, once that was asked for. It may be another draft's too. */
  declare private stream: ReadableStream | undefined;
  declare private made: Response | undefined;
  declare private taken: boolean;

  private constructor(
    Real: typeof Response,
    content: Chunk | null,
    status: number,
    statusText: string,
    fields: Line[] | Headers,
  ) {
    this.status = status;
    this.statusText = statusText;
    this.Real = Real;
    this.content = content;
    this.fields = fields;
    this.stream = undefined;
    this.made = undefined;
    this.taken = false;
  }

  /** Undefined for all that is unusual or wrong, which is for `Real` to judge. `type` is that of a string. */
  static of(Real: typeof Response, body: unknown, init: unknown, type: string): ResponseDraft | undefined {
    let content: Chunk | null | undefined = typeof body === 'string' ? body : null;
    let stream: ReadableStream | undefined;
    if (content === null && body !== null && body !== undefined) {
      if (contents.has(body) && isUntouched(body as ReadableStream)) stream = body as ReadableStream;
      content = stream ? contents.get(stream) : copyOf(body);
    }
    if (content === undefined || init === null || (init !== undefined && typeof init !== 'object')) return undefined;
    const { status = 200, statusText = '', headers } = (init ?? {}) as ResponseInit;
    if (!isPlainStatus(status, content !== null)) return undefined;
    if (statusText !== '' && (typeof statusText !== 'string' || !PLAIN_VALUE.test(statusText))) return undefined;
    const fields = headersOf(headers);
    if (fields === undefined) return undefined;
    if (typeof body === 'string') {
      if (Array.isArray(fields)) hasLine(fields, 'content-type') || fields.push(['content-type', type]);
      else if (!fields.has('content-type')) fields.set('content-type', type);
    }
    const draft = new ResponseDraft(Real, content, status, statusText, fields);
    draft.stream = stream;
    return draft;
  }

  get headers(): Headers {
    if (Array.isArray(this.fields)) this.fields = new Headers(this.fields);
    return this.fields;
  }

  /** In the order that Headers gives them, but perhaps not in lower case. */
  get lines(): Iterable<Line> {
    const { fields } = this;
    if (!Array.isArray(fields) || fields.length < 2) return fields;
    return fields.toSorted((one, other) => (lowerOf(one) < lowerOf(other) ? -1 : 1));
  }

  get body(): ReadableStream | null {
    if (this.content === null) return null;
    // A clone of the real one splits the stream, and leaves it a new one.
    this.stream = this.made?.body ?? this.stream;
    if (this.stream === undefined) {
      this.stream = new this.Real(this.content).body as ReadableStream;
      if (this.taken) this.stream.getReader();
    }
    contents.set(this.stream, this.content);
    return this.stream;
  }

  get bodyUsed(): boolean {
    return this.taken || (this.made?.bodyUsed ?? (this.stream !== undefined && isRead(this.stream)));
  }

  /** The real one, with the headers as they are now. */
  get real(): Response {
    if (this.made) {
      copyHeaders(this.headers, this.made.headers);
      return this.made;
    }
    const { body, status, statusText, fields: headers } = this;
    if (body === null || isUntouched(body)) this.made = new this.Real(body, { status, statusText, headers });
    if (this.made) return this.made;
    // The constructor refuses a stream that somebody has. One that is locked fails every reader in the same way.
    const spent = new this.Real(new ReadableStream(), { status, statusText, headers });
    spent.body?.getReader();
    return spent;
  }

  /** Undefined once it has a stream, which must be split. */
  clone(): ResponseDraft | undefined {
    const { content, fields } = this;
    if (this.taken || this.made || this.stream) return undefined;
    const copy = content instanceof Uint8Array ? Buffer.from(content) : content;
    const headers = Array.isArray(fields) ? fields : new Headers(fields);
    return new ResponseDraft(this.Real, copy, this.status, this.statusText, headers);
  }

  /** The body, which is then used. Null if there is none, and undefined if somebody else has it. */
  take(): Chunk | null | undefined {
    if (this.content === null) return null;
    if (this.taken) return undefined;
    const stream = this.made?.body ?? this.stream;
    if (stream) {
      if (!isUntouched(stream)) return undefined;
      stream.getReader();
    }
    this.taken = true;
    return this.content;
  }
}
