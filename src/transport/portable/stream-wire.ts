import { METHODS } from 'node:http';
import type { Http2ServerRequest, Http2ServerResponse, OutgoingHttpHeaders } from 'node:http2';
import type { Connection } from '../../engine/connection.js';
import { CloseCause, EventFlag } from '../../engine/protocol.js';
import type { Limits } from '../../engine/settings.js';
import { Timer, uptimeMs } from '../../engine/timers.js';
import { HTTP_1_1_REQUIRED } from '../http2/stream.js';
import { type Head, headOf, Refusal, TOO_LARGE, TOO_LONG } from './request-head.js';
import { type Fields, ResponseWire } from './response-wire.js';

/** They speak of one connection of HTTP/1.1 (RFC 9113 §8.2.2). */
const CONNECTION_FIELD = /^(connection|keep-alive|proxy-connection|transfer-encoding|upgrade|te|http2-settings)$/;
/** RFC 9113 §7. */
const PROTOCOL_ERROR = 1;
const ENHANCE_YOUR_CALM = 11;
/** Node ends a response some turns late, and a reset that overtakes that end would lose the response. */
const UPLOAD_GRACE_MS = 250;
const KNOWN_METHODS = new Set(METHODS);

/** `fields` are names and values in turn, with the pseudo-headers. */
export function streamHeadOf(req: Http2ServerRequest, fields: readonly string[], limits: Limits): Head | Refusal {
  if (!KNOWN_METHODS.has(req.method)) return new Refusal(400, 'The method is unknown');
  const authority = req.headers[':authority'];
  const regular = authority === undefined ? [] : ['host', authority];
  const cookies: string[] = [];
  for (let i = 0; i < fields.length; i += 2) {
    const [name, value] = [fields[i], fields[i + 1]];
    if (name === 'cookie') cookies.push(value);
    else if (name[0] !== ':' && !(name === 'host' && value.toLowerCase() === authority?.toLowerCase())) {
      regular.push(name, value);
    }
  }
  if (cookies.length > 0) regular.push('cookie', cookies.join('; '));
  const target = req.url ?? authority;
  const head = headOf(req.method, target, regular, EventFlag.Http2, limits);
  if (head instanceof Refusal) return head;
  if (head.headEnd > limits.head) return head.targetEnd > limits.head ? TOO_LONG : TOO_LARGE;
  head.flags &= ~EventFlag.Upgrade;
  if (req.stream.endAfterHeaders) head.flags |= EventFlag.Last;
  return head;
}

function headersOf(fields: Fields): OutgoingHttpHeaders {
  const headers: OutgoingHttpHeaders = Object.create(null);
  for (const [name, [, values]] of fields) {
    // Node refuses several values for many names.
    if (!CONNECTION_FIELD.test(name)) headers[name] = name === 'set-cookie' ? values : values.join(', ');
  }
  return headers;
}

/** A stream of node:http2. */
export class StreamWire extends ResponseWire<Http2ServerRequest, Http2ServerResponse> {
  /** Hears whenever it has sent something, or has closed. */
  onProgress: (() => void) | undefined = undefined;

  /** When its last write began. */
  movedAt = 0;

  override begin(connection: Connection, head: Head | Refusal): void {
    // Under toNode() its close may have been told already.
    if (this.gone) this.close(CloseCause.Peer);
    // A limit has a status of its own, which a person can read. All else is malformed (RFC 9113 §8.1.1).
    if (!(head instanceof Refusal) || head.code !== 400) return super.begin(connection, head);
    this.ending = PROTOCOL_ERROR;
    this.close(CloseCause.Server);
  }

  /** For a client that takes too little. */
  override cut(): void {
    this.ending ??= ENHANCE_YOUR_CALM;
    super.cut();
  }

  override cutOff(): void {
    // Node takes some turns to end a response, and one that lacks only that is whole.
    if (this.cause === undefined && this.output !== 'open' && this.unsent === 0) this.advance();
    if (this.output === 'ended') this.close(CloseCause.Done);
    else this.close(CloseCause.Server, true);
  }

  /** All that is left to do is Node's: to send its end or its reset. */
  get handedOver(): boolean {
    return this.cause !== undefined || (this.output === 'ended' && !this.awaitsBody);
  }

  protected override advance(): void {
    super.advance();
    if (this.handedOver) this.onProgress?.();
  }

  private get gone(): boolean {
    return this.req.stream.destroyed || this.req.stream.closed;
  }

  protected inform(status: number, fields: Fields): void {
    if (!this.gone) this.req.stream.additionalHeaders({ ...headersOf(fields), ':status': status });
  }

  protected sendHead(status: number, fields: Fields): void {
    if (status < 200) this.req.stream.close(HTTP_1_1_REQUIRED);
    if (this.gone) return;
    // The host of toNode() has answered meanwhile.
    if (this.res.headersSent) return this.close(CloseCause.Peer);
    const headers = headersOf(fields);
    const earlier = this.res.getHeader('set-cookie');
    if (earlier && headers['set-cookie']) headers['set-cookie'] = [earlier, headers['set-cookie']].flat() as string[];
    this.res.writeHead(status, headers);
  }

  protected override transmit(bytes: Buffer): boolean {
    this.movedAt = uptimeMs();
    this.onProgress?.();
    this.res.write(bytes, (error) => {
      if (error || this.gone) return;
      this.written();
      this.touch();
      this.onProgress?.();
    });
    return false;
  }

  // Node also ends the body of a stream that is reset.
  protected override get bodyIsWhole(): boolean {
    const { stream } = this.req;
    return !stream.rstCode && !stream.aborted && !stream.destroyed;
  }

  protected override closed(): void {
    if (this.bodyIsWhole || this.output === 'ended') this.handOnBody();
    super.closed();
  }

  protected breakOff(code: number, now: boolean): void {
    const { stream } = this.req;
    if (this.gone) return;
    if (code !== 0) stream.close(code);
    else if (this.output !== 'ended' || now) stream.destroy(new Error('The response was cut'));
    // After a whole response, a reset only asks the client to stop sending (RFC 9113 §8.1).
    else if (!this.bodyEnded) new Timer(() => stream.close(), UPLOAD_GRACE_MS).unref();
  }

  override close(cause: number, reset = false): void {
    super.close(cause === CloseCause.Peer && this.loop.ledger.phase === 'cutting' ? CloseCause.Server : cause, reset);
    this.onProgress?.();
  }
}
