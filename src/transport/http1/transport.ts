import type { Connection } from '../../engine/connection.js';
import type { Budget } from '../../engine/engine.js';
import type { LinkOwner, RequestRecord } from '../../engine/link.js';
import { Command, CommandFlag, EventFlag, Mode } from '../../engine/protocol.js';
import { BodySource, type ChunkSource, Handover } from '../../http/body-source.js';
import { type BodyFlow, IncomingBody } from '../../http/incoming-body.js';
import { logError } from '../../http/logger.js';
import { type Problem, problemJson } from '../../http/problem.js';
import { field, Reply, Type } from '../../http/reply.js';
import { HttpRequest, Progress, type RequestScope, type Wire } from '../../http/request.js';
import { forbidsBody } from '../../http/status.js';
import { LAST_CHUNK, pumpBody, sendAsFile } from '../pump.js';
import { asksToClose, declaredLength, writeHead, writeWhole } from './head-writer.js';

export interface RequestHandler {
  /** For a request that has not been routed yet. */
  readonly scope: RequestScope;
  /** Never throws, and calls `req.wire.send` once, unless the connection is taken over. */
  handle(req: HttpRequest): void;
}

/** The next request waits while this much of the earlier responses is unsent. */
const UNSENT_LIMIT = 256 * 1024;
const COMPACT_AT = 32;
const CLOSE = 'Connection: close\r\n';

/** HTTP/1.1 on one connection: its requests run one after another, and are answered in order. */
export class Session implements LinkOwner, Wire, BodyFlow {
  private busy = false;
  private waiting: (HttpRequest | Problem)[] | undefined = undefined;
  /** How many of `waiting` have been taken. shift() would move the others each time. */
  private taken = 0;
  private advancing = false;
  /** The stream that is being sent, and whether it is one of events, which has no end of its own to wait for. */
  private streaming: { source: ChunkSource; events: boolean; chunked: boolean; stopped: boolean } | undefined =
    undefined;

  constructor(
    readonly link: Connection,
    private readonly handler: RequestHandler,
  ) {}

  get budget(): Budget {
    return this.link.engine;
  }

  onRequest(record: RequestRecord): void {
    const { link } = this;
    if (link.closed) return;
    const req = new HttpRequest(this, this.handler.scope, record);
    if (!(record.flags & EventFlag.Last)) this.expectBody(req);
    if (this.busy || this.waiting !== undefined || link.unsent > UNSENT_LIMIT) this.enqueue(req);
    else this.run(req);
  }

  private expectBody(req: HttpRequest): void {
    const first = req.body as Buffer | undefined;
    const awaitsContinue = (req.flags & (EventFlag.Expect | EventFlag.Http10)) === EventFlag.Expect;
    const body = new IncomingBody(this, this.budget, Number(req.header('content-length') ?? 0), awaitsContinue);
    req.body = this.link.body = body;
    if (first) body.push(first, false);
  }

  onRefusal(status: number, message: string): void {
    this.enqueue({ status, message });
  }

  private enqueue(next: HttpRequest | Problem): void {
    if (this.waiting === undefined) {
      this.waiting = [next];
      this.taken = 0;
    } else {
      this.waiting.push(next);
    }
    if (!this.busy) this.advance();
  }

  // A loop, since recursion through synchronous handlers would grow the stack with the pipeline.
  private advance(): void {
    if (this.advancing) return;
    this.advancing = true;
    while (!this.busy && this.waiting !== undefined && !this.link.closed) {
      if (this.link.unsent > UNSENT_LIMIT) {
        this.awaitDrain();
        break;
      }
      const next = this.waiting[this.taken++];
      if (this.taken === this.waiting.length) this.waiting = undefined;
      // A client that always keeps its pipeline filled never lets the list end.
      else if (this.taken === COMPACT_AT) [this.waiting, this.taken] = [this.waiting.slice(COMPACT_AT), 0];
      if (next instanceof HttpRequest) this.run(next);
      else this.refuse(next);
    }
    this.advancing = false;
  }

  private awaitDrain(): void {
    this.busy = true;
    this.link.drained().then(() => {
      this.busy = false;
      this.advance();
    });
  }

  private run(req: HttpRequest): void {
    this.busy = true;
    if (req.flags & EventFlag.Expect && req.header('expect')?.toLowerCase() !== '100-continue') {
      this.refuse({ status: 417, message: 'The only expectation that this server meets is 100-continue' });
    } else {
      this.handler.handle(req);
    }
  }

  private refuse(problem: Problem): void {
    const res = new Reply();
    res.record(Type.Problem, problemJson(problem), problem.status);
    writeWhole(this.link, res, false, CLOSE, 0);
    this.link.end();
  }

  private goesOn(req: HttpRequest, res: Reply): boolean {
    if (!(req.flags & EventFlag.KeepAlive) || asksToClose(res)) return false;
    if (this.link.engine.stopping && this.waiting === undefined) return false;
    return !(req.body instanceof IncomingBody) || req.body.canBeSkipped(req.scope.bodyLimit);
  }

  send(req: HttpRequest, res: Reply): void {
    const { content } = res;
    if (typeof content !== 'string' && content instanceof BodySource) return this.sendSource(req, res, content);
    const goesOn = this.goesOn(req, res);
    if (!this.link.closed) {
      writeWhole(this.link, res, req.method === 'HEAD', connectionLine(req, goesOn), CommandFlag.Finish);
    }
    this.finish(req, goesOn);
  }

  private sendSource(req: HttpRequest, res: Reply, source: BodySource): void {
    const { link } = this;
    const length = source.size ?? declaredLength(res);
    const upgrades = source instanceof Handover && source.mode === Mode.WebSocket;
    if (link.closed || req.method === 'HEAD' || (upgrades ? res.code !== 101 : forbidsBody(res.code))) {
      source.discard();
      res.content = undefined;
      if (length !== undefined) res.set(field('Content-Length', length, true));
      return this.send(req, res);
    }
    // The source may read the request's body, and 100 Continue cannot follow the head.
    if (req.body instanceof IncomingBody && res.code < 300) req.body.sendContinue();
    if (source instanceof Handover) {
      writeHead(link, res, upgrades ? 'Connection: Upgrade\r\n' : CLOSE, CommandFlag.NoLength);
      this.handOver(source.mode);
      return source.open(link, req);
    }

    const chunked = length === undefined && !(req.flags & EventFlag.Http10);
    const goesOn = (chunked || length !== undefined) && this.goesOn(req, res);
    const framing = chunked
      ? 'Transfer-Encoding: chunked\r\n'
      : length === undefined
        ? ''
        : `Content-Length: ${length}\r\n`;
    writeHead(link, res, framing + connectionLine(req, goesOn), CommandFlag.NoLength);
    const done = (): void => {
      this.streaming = undefined;
      link.command(Command.Finish);
      this.finish(req, goesOn);
    };
    if (sendAsFile(link, source as ChunkSource)) return done();

    const events = /^text\/event-stream/i.test(res.header('content-type') ?? '');
    const streaming = { source: source as ChunkSource, events, chunked, stopped: false };
    this.streaming = streaming;
    pumpBody(link, streaming.source, length, chunked, () => streaming.stopped).then(done, (err) => {
      if (!link.left) logError(req.scope.logger, { err, method: req.method, url: req.url }, 'A response stream failed');
      // The client must see that the body is cut. Where only the close marks its end, that takes a reset.
      if (framing === '') link.abort(true);
      else link.end();
    });
    if (link.left || link.engine.stopping) this.onHangup();
  }

  /** The connection is no longer HTTP's. Requests pipelined behind this one are dropped. */
  handOver(mode: number): void {
    if (this.waiting !== undefined) this.link.failBody(400, 'The connection was taken over');
    this.waiting = undefined;
    this.link.owner = undefined;
    this.link.command(Command.Become, mode);
  }

  private finish(req: HttpRequest, goesOn: boolean): void {
    const { link } = this;
    req.flags |= link.left ? Progress.Finished | Progress.Aborted : Progress.Finished;
    link.controller = undefined;
    if (!goesOn) return link.end();
    if (req.body instanceof IncomingBody) req.body.markAnswered(req.scope.bodyLimit);
    this.busy = false;
    if (this.waiting !== undefined) this.advance();
  }

  private stopStream(): void {
    if (!this.streaming) return;
    this.streaming.stopped = true;
    this.streaming.source.discard();
  }

  onHangup(): void {
    if (!this.streaming?.events) return;
    this.stopStream();
    // A source that is waiting may never wake, so the connection does not wait for it.
    if (this.streaming.chunked) this.link.write(LAST_CHUNK);
    this.link.end();
  }

  onShutdown(): void {
    this.onHangup();
  }

  onClose(): void {
    this.stopStream();
    this.waiting = undefined;
  }

  resume(): void {
    this.link.command(Command.Resume);
  }

  pause(): void {
    this.link.command(Command.Pause);
  }

  sendContinue(): void {
    this.link.write('HTTP/1.1 100 Continue\r\n\r\n');
  }

  giveUp(): void {
    this.link.end();
  }
}

function connectionLine(req: HttpRequest, goesOn: boolean): string {
  if (!goesOn) return CLOSE;
  return req.flags & EventFlag.Http10 ? 'Connection: keep-alive\r\n' : '';
}
