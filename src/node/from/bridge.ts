import { AsyncResource } from 'node:async_hooks';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { sendEarlyHints } from '../../context/early-hints.js';
import { Onward } from '../../context/onward.js';
import type { Parts } from '../../context/parts.js';
import { HIGH_WATER } from '../../engine/budget.js';
import { isThenable } from '../../engine/thenable.js';
import { type Chunk, ChunkSource, StreamBody } from '../../http/body-source.js';
import { HttpError } from '../../http/errors.js';
import { type Content, Type } from '../../http/outgoing.js';
import { checkStatus, forbidsBody } from '../../http/status.js';
import { lastSteps } from '../../routing/last-step.js';
import type { Exchange, Outcome, Request } from '../../transport/exchange.js';
import { CLIENT_LEFT, logFailure } from '../../transport/failure.js';
import type { Classes } from './classes.js';
import { errorOf, followsFromClose } from './errors.js';
import { barRoutes } from './express-routes.js';
import type { Listener } from './listener.js';
import { canRelayBody, describe, pour } from './relay.js';
import { RequestReader } from './request.js';
import { type ResponseOwner, ResponseWriter } from './response.js';
import { SharedHeaders } from './shared-headers.js';
import { SocketStandIn } from './socket.js';
import { Turn } from './turn.js';
import { WrittenBody } from './written-body.js';

const ONWARD = new Onward();
const HEAD_ALONE = 'Node middleware called next() after writeHead(). Use res.statusCode and res.setHeader() instead';

/** One request's `req` and `res`, which all of its Node middleware shares, and their place in its exchange. */
export class Bridge implements ResponseOwner {
  readonly exchange: Exchange;
  readonly req: IncomingMessage;
  readonly res: ServerResponse;
  private readonly ours: Parts;
  private readonly socket: SocketStandIn;
  private readonly reader: RequestReader;
  private readonly writer: ResponseWriter;
  private readonly headers: SharedHeaders;
  // An exchange may end in another client's async context.
  private readonly scope = new AsyncResource('PicovebNodeRequest');
  private turn = new Turn();
  /** Whose response goes out. Ours may have been through `res`, and then that is whole when ours is. */
  private answerer: 'nobody yet' | 'theirs' | 'ours' = 'nobody yet';
  private failure: unknown;

  constructor({ req, res }: Parts, classes: Classes) {
    this.exchange = req.exchange;
    this.ours = { req, res };
    this.socket = new SocketStandIn(req.exchange.transport, HIGH_WATER, this);
    this.reader = new RequestReader(req, this.socket, classes);
    this.req = this.reader.req;
    this.writer = new ResponseWriter(this, this.req, classes);
    this.res = this.writer.res;
    this.headers = new SharedHeaders(res, this.res);
    lastSteps.set(req, this);
    this.exchange.hold((outcome) => this.scope.runInAsyncScope(this.close, this, outcome));
  }

  /**
   * Gives what a middleware of ours would. It makes no promise for one that is synchronous. With `slips`, the path has
   * slipped past a guard, so it may pass the request on but not answer it. `skips` tells whether next('route') or
   * next('router') skips what would follow.
   */
  run(listener: Listener, slips: boolean, skips: (req: Request, word: string) => boolean): unknown {
    const { req, res, exchange } = this;
    if (exchange.over) return this.giveUp();
    if (res.headersSent || res.destroyed) {
      throw new TypeError('fromNode() cannot run: earlier middleware has begun or destroyed the response of `res`');
    }
    this.headers.push();
    this.reader.describeBody();
    // Under onNotFound and onError, middleware still expects to start from 200.
    if (this.ours.res.code < 400) res.statusCode = this.ours.res.code;
    const turn = new Turn();
    this.turn = turn;
    if (slips) barRoutes(req, () => turn.end('answered'));
    let onward = ONWARD;
    const next = (error?: unknown): void => {
      if (error && error !== 'route' && error !== 'router') return this.fail(error, turn);
      if (turn.ending !== undefined) return;
      // Middleware that wraps end() may still hold an answer back. Otherwise nobody would ever give one.
      if (res.headersSent) return this.writer.wrapped ? undefined : turn.end({ error: new TypeError(HEAD_ALONE) });
      if (error && skips(this.ours.req, error as string)) return turn.end({ error: new HttpError(404) });
      // The chain goes on in a store that it has entered. A later call may come from a pool, in another client's.
      if (!turn.awaited) onward = new Onward(new AsyncResource('PicovebRequest'));
      turn.end('passed');
    };
    try {
      const result = listener(req, res, next);
      if (isThenable(result)) this.follow(result, turn);
      else if (typeof result === 'function' && result.length === 3 && turn.ending === undefined && !res.headersSent) {
        throw new TypeError('Node middleware returned a middleware. Is a call missing, as in fromNode(cors())?');
      }
    } catch (error) {
      this.fail(error, turn);
    }
    if (turn.ending !== undefined) return this.resume(turn, onward, slips);
    return turn.wait(exchange).then(() => this.resume(turn, ONWARD, slips));
  }

  private follow(work: PromiseLike<unknown>, turn: Turn): void {
    this.exchange.enter();
    void Promise.resolve(work)
      .catch((error) => this.fail(error, turn))
      .then(() => this.exchange.leave());
  }

  private resume({ ending }: Turn, onward: Onward, slips: boolean): unknown {
    const { res } = this.ours;
    if (ending === 'gone') return this.giveUp();
    if (slips && ending !== 'passed') {
      // Its headers stay behind with its body, since they tell of what is guarded.
      this.res.destroyed = true;
      if (this.writer.body instanceof WrittenBody) this.writer.body.discard();
      const error = typeof ending === 'object' ? errorOf(ending.error, this.res.statusCode) : undefined;
      throw error === undefined || (error instanceof HttpError && error.status < 500) ? new HttpError(404) : error;
    }
    if (ending === 'answered') {
      // timeout() has answered in its place.
      if (res.settled) return this.giveUp();
      res.record(Type.None, undefined, this.writer.status);
      this.headers.pull(true);
      res.content = this.content();
      this.answerer = 'theirs';
      return res;
    }
    this.headers.pull(false);
    if (typeof ending === 'object') throw errorOf(ending.error, this.res.statusCode);
    if (this.res.statusCode !== 200) res.status = this.res.statusCode;
    return onward;
  }

  /** It counts as a response, so that the chain does not go on past middleware that never let it. */
  private giveUp(): unknown {
    this.res.destroyed = true;
    this.exchange.heedHangup();
    this.ours.res.record(Type.None, undefined, CLIENT_LEFT);
    return this.ours.res;
  }

  private content(): Content {
    const { body, status } = this.writer;
    if (body instanceof WrittenBody || this.req.method === 'HEAD' || forbidsBody(status)) return body;
    const declared = this.res.getHeader('content-length');
    const fits = declared === undefined || Number(declared) === Buffer.byteLength(body ?? '');
    // As a stream, a body that differs from its declared length fails as any other does.
    return fits ? body : new StreamBody(body ? [body] : []);
  }

  /** The after-middleware has had its say. If the response is ours, it now goes through `res`. */
  conclude(): Promise<void> | undefined {
    const { res, writer } = this;
    const { req: request, res: ours } = this.ours;
    if (this.answerer === 'theirs') return undefined;
    // Middleware that is still at work must find `res` as it is when a client has left: open to any call.
    if (this.turn.ending === undefined || res.headersSent || res.destroyed) return this.bypass();
    this.headers.push();
    describe(ours, res);
    this.answerer = 'ours';
    const turn = new Turn();
    this.turn = turn;
    const { content } = ours;
    writer.muted = !writer.wrapped || !canRelayBody(ours, request.method);
    const coding = ours.header('content-encoding');
    try {
      if (!writer.wrapped) {
        res.writeHead(ours.code);
        turn.end('answered');
      } else if (writer.muted) res.end();
      else if (content instanceof ChunkSource) this.relayStream(content, turn);
      else res.end(content as Chunk | undefined);
    } catch (error) {
      this.fail(error, turn);
    }
    if (turn.ending !== undefined) return this.adopt(turn, coding);
    return turn.wait(this.exchange).then(() => this.adopt(turn, coding));
  }

  private bypass(): undefined {
    const { res, writer, turn } = this;
    res.destroyed = true;
    // A session is saved though its client has left.
    if (turn.ending === 'passed' && !res.headersSent && writer.wrapped) this.tell(() => res.end());
  }

  private relayStream(source: ChunkSource, turn: Turn): void {
    this.exchange.hold(() => source.discard());
    pour(source, this.res).catch((error) => {
      // Closing a source may make it fail.
      if (!this.exchange.over) this.fail(error, turn);
    });
  }

  /** `coding` is the one that the body had before. */
  private adopt({ ending }: Turn, coding: string | undefined): undefined {
    const { writer } = this;
    const { res } = this.ours;
    if (ending !== 'answered') {
      this.answerer = 'nobody yet';
      if (typeof ending === 'object') {
        this.res.destroyed = true;
        throw ending.error;
      }
      return void this.giveUp();
    }
    if (writer.status !== res.code) res.code = checkStatus(writer.status);
    this.headers.pull(true);
    if (writer.muted) {
      if (coding === undefined) res.remove('content-encoding');
      return;
    }
    if (writer.body instanceof WrittenBody) writer.body.untried = false;
    res.type = Type.None;
    res.content = this.content();
  }

  onAnswer(): void {
    this.turn.end('answered');
  }

  sendHints(hints: Record<string, string | string[]>): void {
    sendEarlyHints(this.ours, hints);
  }

  /** An error is the response if there is none yet, cuts one that is under way, and is otherwise logged. */
  private fail(thrown: unknown, turn: Turn): void {
    const { res, writer } = this;
    const error = thrown ?? new Error('Middleware failed, and gave no error');
    if (error === this.failure || (res.destroyed && followsFromClose(error))) return;
    this.failure = error;
    if (turn.ending === undefined) return turn.end({ error });
    if (turn.ending === 'answered' && writer.body instanceof WrittenBody && !res.finished && !res.destroyed) {
      res.destroyed = true;
      return writer.body.close({ error });
    }
    logFailure(this.ours.req, errorOf(error, 500), 'Middleware failed after it had answered or passed the request on');
  }

  /** `req`, `res` or the socket was destroyed. */
  destroy(error: unknown): void {
    const { res, socket } = this;
    socket.destroyed = true;
    socket.readable = socket.writable = false;
    if (res.finished || this.exchange.over) return;
    // res.destroy() has set it already, but the response is yet to hear of that.
    res.destroyed = this.turn.ending === 'gone';
    this.fail(error ?? new Error('Middleware destroyed the request or its response'), this.turn);
    res.destroyed = true;
  }

  tell(work: () => void): void {
    this.exchange.guard(work, undefined, 'A listener of Node middleware failed');
  }

  private close(outcome: Outcome): void {
    const { res, socket, answerer } = this;
    this.turn.end('gone');
    const whole = outcome === 'complete' && (answerer === 'ours' || (answerer === 'theirs' && res.finished));
    if (!whole) socket.readable = socket.writable = false;
    this.tell(() => this.reader.close(whole));
    this.writer.close(whole ? this.ours.res.code : undefined);
    socket.destroyed = true;
    this.tell(() => socket.emit('close', false));
  }
}
