import type { IncomingMessage, Server } from 'node:http';
import { EventFlag } from '../../engine/protocol.js';
import type { Limits } from '../../engine/settings.js';
import { NodeParser, type ParseError, parsingServer } from './node-parser.js';
import { type Head, headOf, Refusal, TOO_LARGE, TOO_LONG, TOO_MANY } from './request-head.js';

const CR = 13;
const LF = 10;
const BLANK_LINE = Buffer.from('\n\r\n');
/** Chunks of one byte cost five of framing. Extensions and trailers share what is left, and one head's worth. */
const FRAMING_PER_BODY_BYTE = 32;
const TOO_MUCH_FRAMING = new Refusal(431, 'The chunk extensions or trailers are too large');
const MALFORMED_LINE = new Refusal(400, 'The request line is malformed');
const NO_BODY: Buffer[] = [];

/**
 * Reads one request. It gives Node's parser no byte past that request's end, so the limits are exact, and what follows
 * an upgrade or a takeover is still ours to give away.
 */
export class RequestParser {
  /** Once it is whole. */
  head: Head | undefined = undefined;
  refusal: Refusal | undefined = undefined;
  private readonly node: NodeParser;
  /** Of a head that comes in pieces. */
  private earlier = '';
  private lines = 0;
  /** The last two bytes that were fed. */
  private tail = 0;
  /** Of a body with a length, or else of the allowance for framing. */
  private left = 0;

  constructor(
    server: Server,
    private readonly limits: Limits,
  ) {
    this.node = new NodeParser(server);
  }

  get ended(): boolean {
    return this.head !== undefined && this.node.ended;
  }

  get held(): number {
    return this.earlier.length;
  }

  /** Returns where it stopped: at the end of the bytes, of the head or of the body, or sooner. */
  read(data: Buffer, start: number): number {
    return this.head === undefined ? this.readHead(data, start) : this.readBody(data, start);
  }

  takeBody(): Buffer[] {
    const { body } = this.node;
    if (body.length === 0) return NO_BODY;
    this.node.body = [];
    return body;
  }

  /** Returns whether it can read another request. */
  reset(): boolean {
    const flags = this.ended ? (this.head as Head).flags : 0;
    const reusable = !this.refusal && (flags & (EventFlag.KeepAlive | EventFlag.Upgrade)) === EventFlag.KeepAlive;
    if (reusable) this.node.next();
    else this.node.destroy();
    this.head = undefined;
    this.earlier = '';
    this.lines = this.tail = 0;
    return reusable;
  }

  destroy(): void {
    this.node.destroy();
  }

  /** Where the next empty line ends, or -1. Only that can end a head, or a body in chunks. */
  private blankLineEnd(data: Buffer, start: number): number {
    if (this.tail === ((LF << 8) | CR) && data[start] === LF) return start + 1;
    if ((this.tail & 0xff) === LF && data[start] === CR && data[start + 1] === LF) return start + 2;
    const at = data.indexOf(BLANK_LINE, start);
    return at < 0 ? at : at + BLANK_LINE.length;
  }

  private feed(data: Buffer, start: number, end: number): ParseError | undefined {
    this.tail = ((end - start > 1 ? data[end - 2] : this.tail & 0xff) << 8) | data[end - 1];
    this.node.feed(end - start === data.length ? data : data.subarray(start, end));
    return this.node.error;
  }

  private readHead(data: Buffer, start: number): number {
    const { earlier, node } = this;
    const room = start + this.limits.head - earlier.length;
    const blank = this.blankLineEnd(data, start);
    const whole = blank >= 0 && blank <= room;
    const end = whole ? blank : Math.min(room, data.length);
    // Node sees every piece, so that bad syntax is refused before the head is whole.
    const error = this.feed(data, start, end);
    const { request } = node;
    if (error) {
      this.refusal = new Refusal(400, error.reason ?? 'The request is malformed');
    } else if (whole !== (request !== undefined)) {
      this.refusal = MALFORMED_LINE;
    } else if (request === undefined) {
      this.collect(data.toString('latin1', start, end));
    } else {
      // llhttp also reads RTSP, and a line with no version or with several spaces.
      const at = (request.method as string).length + (request.url as string).length + 2;
      const initial = at < earlier.length ? earlier.charCodeAt(at) : data[start + at - earlier.length];
      const head = initial === 0x48 ? this.headOf(request) : MALFORMED_LINE;
      if (head instanceof Refusal) this.refusal = head;
      else this.head = head;
    }
    return end;
  }

  private collect(piece: string): void {
    this.earlier += piece;
    for (let at = piece.indexOf('\n'); at >= 0; at = piece.indexOf('\n', at + 1)) this.lines++;
    if (this.lines - 1 > this.limits.headerCount) this.refusal = TOO_MANY;
    else if (this.earlier.length === this.limits.head) this.refusal = this.lines > 0 ? TOO_LARGE : TOO_LONG;
  }

  private headOf(request: IncomingMessage): Head | Refusal {
    if (request.httpVersionMajor !== 1) return new Refusal(505, 'This server speaks HTTP/1.1 and HTTP/1.0');
    const { node, limits } = this;
    const flags =
      (request.httpVersionMinor === 0 ? EventFlag.Http10 : 0) |
      (node.response?.shouldKeepAlive ? EventFlag.KeepAlive : 0);
    const head = headOf(request.method as string, request.url as string, request.rawHeaders, flags, limits);
    if (head instanceof Refusal) return head;
    // What follows a CONNECT is a tunnel's or nobody's, and never a request (RFC 9112 §11.2).
    if (node.response === undefined) node.ended = true;
    else if (node.ended !== (head.length === 0)) return new Refusal(400, "The request's framing is ambiguous");
    this.left = head.length < 0 ? limits.head : head.length;
    return head;
  }

  private readBody(data: Buffer, start: number): number {
    const chunked = (this.head as Head).length < 0;
    const stop = chunked ? this.blankLineEnd(data, start) : start + this.left;
    const end = stop < 0 ? data.length : Math.min(stop, data.length);
    const { body } = this.node;
    const known = body.length;
    const error = this.feed(data, start, end);
    this.left -= end - start;
    if (chunked) {
      for (let i = known; i < body.length; i++) this.left += body[i].length * (FRAMING_PER_BODY_BYTE + 1);
      this.left = Math.min(this.left, this.limits.head);
    }
    if (this.left < 0 || error?.code?.endsWith('_OVERFLOW')) this.refusal = TOO_MUCH_FRAMING;
    else if (error) this.refusal = new Refusal(400, error.reason ?? 'The body is malformed');
    return end;
  }
}

/** A parser between requests has no state, so one serves every connection whose requests arrive whole. */
export class Parsers {
  private server: Server | undefined;
  private spare: RequestParser | undefined;

  constructor(private readonly limits: Limits) {}

  take(): RequestParser {
    this.server ??= parsingServer(this.limits.head);
    const parser = this.spare ?? new RequestParser(this.server, this.limits);
    this.spare = undefined;
    return parser;
  }

  give(parser: RequestParser): void {
    if (!parser.reset()) return;
    this.spare?.destroy();
    this.spare = parser;
  }
}
