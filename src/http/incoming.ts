import { isUtf8 } from 'node:buffer';
import type { Budget } from '../engine/budget.js';
import { EventFlag } from '../engine/protocol.js';
import type { RequestRecord } from '../engine/request-record.js';
import { decodeDocument, markedCharset, parseJson, wideCharset } from './charset.js';
import { checkCodings, decodeContent } from './content-coding.js';
import { parseCookies } from './cookies.js';
import { tooLarge } from './errors.js';
import { once, type Part, parseForm, streamParts } from './form.js';
import { forwardedOrigin, type Origin, type Trust } from './forwarding.js';
import { headerName, parseParameterised } from './header-values.js';
import { collect, IncomingBody } from './incoming-body.js';
import { lazily } from './lazy.js';
import type { Noted } from './note.js';
import { parseTarget } from './path.js';
import { Query } from './query.js';
import type { HttpRequest } from './request.js';
import { webStreamOf } from './web-stream.js';

const crypto = lazily<typeof import('node:crypto')>('node:crypto');

/** What a request must know of the way that it came, and of the app that took it. */
export interface Carrier {
  readonly transport: {
    readonly address: string;
    readonly secure: boolean;
    readonly certificate: Buffer | undefined;
    readonly site: Budget;
  };
  readonly scope: { readonly route: string | undefined; readonly bodyLimit: number; readonly trust: Trust | undefined };
}

/** What few requests need, kept apart so that the others do not pay for its fields. */
interface Extras {
  authority?: string;
  headers?: Record<string, string | undefined>;
  cookies?: Record<string, string | undefined>;
  origin?: Origin;
  bytes?: Promise<Buffer>;
  form?: Promise<FormData>;
}

const ONLY_UTF8 = /^[^;]*; *charset=utf-8$/i;

function valueAt(head: string, from: number): string {
  let start = from;
  let end = head.indexOf('\r', start);
  while (start < end && head.charCodeAt(start) <= 32) start++;
  while (end > start && head.charCodeAt(end - 1) <= 32) end--;
  return head.slice(start, end);
}

// A client decides whether a reader fails, and must not end the process through a handler that forgot its await.
function handled<T>(reading: Promise<T>): Promise<T> {
  reading.catch(() => {});
  return reading;
}

function separatorOf(name: string): string {
  return name === 'cookie' ? '; ' : ', ';
}

/** A request. It owns the text of its head, and makes everything else from that when it is asked for. */
export class Incoming<E extends Carrier = Carrier> implements HttpRequest {
  // Declared, not defined: plain assignments in the constructor are faster than class fields.
  declare readonly method: string;
  declare readonly exchange: E;
  declare readonly flags: number;
  declare readonly source: string;
  declare readonly start: number;
  declare readonly pathEnd: number;
  declare readonly targetEnd: number;
  declare readonly headEnd: number;
  declare body: string | Buffer | IncomingBody | undefined;
  declare notes: Noted | undefined;
  declare private normalPath: string | undefined;
  declare private parsedQuery: Query | undefined;
  declare private extras: Extras | undefined;

  constructor(exchange: E, record: RequestRecord) {
    this.method = record.method;
    this.exchange = exchange;
    this.flags = record.flags;
    this.source = record.text;
    this.start = record.start + record.method.length + 1;
    this.pathEnd = record.pathEnd;
    this.targetEnd = record.targetEnd;
    this.headEnd = record.headEnd;
    this.body = record.body;
    this.notes = undefined;
    this.normalPath = undefined;
    this.parsedQuery = undefined;
    this.extras = undefined;
  }

  private get more(): Extras {
    this.extras ??= {};
    return this.extras;
  }

  get httpVersion(): HttpRequest['httpVersion'] {
    return this.flags & EventFlag.Http2 ? '2.0' : this.flags & EventFlag.Http10 ? '1.0' : '1.1';
  }

  get url(): string {
    return this.source.slice(this.start, this.targetEnd);
  }

  get path(): string {
    this.normalPath ??= this.sentPath;
    return this.normalPath;
  }

  get sentPath(): string {
    return this.source.slice(this.start, this.pathEnd);
  }

  /** With its question mark, if it has one. */
  get search(): string {
    return this.source.slice(this.pathEnd, this.targetEnd);
  }

  /** For a path without the PlainPath flag. Throws a 400. */
  normalise(): string {
    const { path, authority } = parseTarget(this.sentPath);
    if (authority !== undefined) this.more.authority = authority;
    this.normalPath = path;
    return path;
  }

  get route(): string | undefined {
    return this.exchange.scope.route;
  }

  get query(): Query {
    this.parsedQuery ??= new Query(this.source, this.pathEnd + 1, this.targetEnd);
    return this.parsedQuery;
  }

  header(name: string): string | undefined {
    const known = headerName(name);
    if (known === undefined) return undefined;
    const { search } = known;
    const head = this.source.slice(this.targetEnd, this.headEnd);
    let at = head.indexOf(search);
    if (at < 0) return undefined;
    let value = valueAt(head, at + search.length);
    if (!(this.flags & EventFlag.Repeats)) return value;
    for (at = head.indexOf(search, at + 1); at >= 0; at = head.indexOf(search, at + 1)) {
      value += separatorOf(known.lower) + valueAt(head, at + search.length);
    }
    return value;
  }

  get headers(): Readonly<Record<string, string | undefined>> {
    if (this.extras?.headers) return this.extras.headers;
    const headers: Record<string, string | undefined> = Object.create(null);
    const head = this.source.slice(this.targetEnd, this.headEnd - 2);
    for (let at = head.indexOf('\n') + 1; at < head.length; at = head.indexOf('\n', at) + 1) {
      const name = head.slice(at, head.indexOf(':', at));
      const value = valueAt(head, at + name.length + 1);
      headers[name] = name in headers ? headers[name] + separatorOf(name) + value : value;
    }
    this.more.headers = headers;
    return headers;
  }

  /** The names and values of `headers`, in turn. It saves making that object, where it would say the same. */
  listHeaders(): (string | undefined)[] {
    const list: (string | undefined)[] = [];
    if (this.extras?.headers || this.flags & EventFlag.Repeats) {
      for (const name of Object.keys(this.headers)) list.push(name, this.headers[name]);
      return list;
    }
    const head = this.source.slice(this.targetEnd, this.headEnd - 2);
    for (let at = head.indexOf('\n') + 1; at < head.length; at = head.indexOf('\n', at) + 1) {
      const colon = head.indexOf(':', at);
      list.push(head.slice(at, colon), valueAt(head, colon + 1));
    }
    return list;
  }

  cookie(name: string): string | undefined {
    this.more.cookies ??= parseCookies(this.header('cookie'));
    return this.more.cookies[name];
  }

  private get origin(): Origin | undefined {
    const { trust } = this.exchange.scope;
    if (trust)
      this.more.origin ??= forwardedOrigin(this.exchange.transport.address, (name) => this.header(name), trust);
    return this.extras?.origin;
  }

  get ip(): string {
    return this.origin?.ip ?? this.exchange.transport.address;
  }

  get protocol(): 'http' | 'https' {
    return (
      (this.origin?.protocol as 'http' | 'https' | undefined) ?? (this.exchange.transport.secure ? 'https' : 'http')
    );
  }

  get host(): string {
    return (this.origin?.host ?? this.extras?.authority ?? this.header('host') ?? '').toLowerCase();
  }

  get hostname(): string {
    return this.host.replace(/\.?(:\d*)?$/, '');
  }

  get clientCertificate(): import('node:crypto').X509Certificate | undefined {
    const der = this.exchange.transport.certificate;
    return der && new (crypto().X509Certificate)(der);
  }

  /** Refuses a body that is known to be too large, before any of it is asked for. */
  checkLength(): void {
    const { body } = this;
    const length = body instanceof IncomingBody ? Number(this.header('content-length')) : (body?.length ?? 0);
    if (length > this.exchange.scope.bodyLimit) throw tooLarge(this.exchange.scope.bodyLimit);
  }

  // A stream's reader may begin its response before it reads, so what the head alone shows is refused at once.
  private checkReadable(): void {
    if (this.body !== undefined) checkCodings(this.header('content-encoding'));
  }

  /** The body as it was sent, still in its content coding. */
  async *rawChunks(): AsyncGenerator<Buffer, void> {
    const { body } = this;
    if (body instanceof IncomingBody) return yield* body.read(this.exchange.scope.bodyLimit);
    this.checkLength();
    if (body !== undefined) yield typeof body === 'string' ? Buffer.from(body, 'latin1') : body;
  }

  async *chunks(): AsyncGenerator<Buffer, void> {
    if (this.extras?.bytes) return yield* once(await this.extras.bytes);
    const coding = this.body === undefined ? undefined : this.header('content-encoding');
    yield* coding ? decodeContent(this.rawChunks(), coding, this.exchange.scope.bodyLimit) : this.rawChunks();
  }

  /** Whether a reader has gathered the body, which then exists only without its content coding. */
  get gathered(): boolean {
    return this.extras?.bytes !== undefined;
  }

  bytes(): Promise<Buffer> {
    const plain = this.body instanceof IncomingBody && !this.header('content-encoding') ? this.body : undefined;
    // collect() takes its first step at once, so chunks() has looked for `bytes` before it is set.
    this.more.bytes ??= handled(collect(this.chunks(), this.exchange.transport.site, plain));
    return this.more.bytes;
  }

  /**
   * The text of a body that came with its head and is plainly UTF-8, which takes no stream and no promise to read. All
   * else, and every refusal, is left to bytes(). `type` is the Content-Type header.
   */
  readyText(type: string | undefined): string | undefined {
    const { body, exchange } = this;
    if (body === undefined || body instanceof IncomingBody || body.length > exchange.scope.bodyLimit) return undefined;
    if (type?.includes(';') && !(typeof body === 'string' ? /charset=utf-8$/i : ONLY_UTF8).test(type)) return undefined;
    if (this.header('content-encoding') !== undefined) return undefined;
    if (typeof body === 'string') return body.charCodeAt(0) === 0 || body.charCodeAt(1) === 0 ? undefined : body;
    if (this.gathered || body.length === 0 || wideCharset(body) || markedCharset(body) || !isUtf8(body))
      return undefined;
    const { site } = exchange.transport;
    if (!site.take(body.length)) return undefined;
    site.give(body.length);
    return body.toString();
  }

  private get charset(): string | undefined {
    return parseParameterised(this.header('content-type')).parameters.get('charset') || undefined;
  }

  text(): Promise<string> {
    const text = this.readyText(this.header('content-type'));
    if (text !== undefined) return Promise.resolve(text);
    return handled(this.bytes().then((bytes) => decodeDocument(bytes, this.charset)));
  }

  json<T = unknown>(): Promise<T> {
    const text = this.readyText(this.header('content-type'));
    try {
      if (text !== undefined) return Promise.resolve(parseJson(text) as T);
    } catch (error) {
      return handled(Promise.reject(error));
    }
    return handled(
      this.bytes().then((bytes) => parseJson(decodeDocument(bytes, wideCharset(bytes) ?? this.charset)) as T),
    );
  }

  form(): Promise<FormData> {
    this.more.form ??= handled(parseForm(this.header('content-type'), () => this.bytes()));
    return this.more.form;
  }

  parts(): AsyncIterableIterator<Part> {
    this.checkReadable();
    return streamParts(this.header('content-type'), () => this.chunks(), this.exchange.transport.site);
  }

  stream(): ReadableStream<Uint8Array> {
    this.checkReadable();
    return webStreamOf(this.chunks());
  }
}
