import { type ServerContext, scopesMatter } from '../engine/async-context.js';
import { Connection, type Shared, State } from '../engine/connection.js';
import { CloseCause, EventFlag } from '../engine/protocol.js';
import { type BodyFlow, IncomingBody } from '../http/incoming-body.js';
import { Outgoing, Type } from '../http/outgoing.js';
import { type Problem, problemJson } from '../http/problem.js';
import type { DueConnections } from './due.js';
import type { Application, Exchange, Outcome, Request } from './exchange.js';
import type { Site } from './transport.js';

export interface NativeSite extends Site, Shared {
  readonly app: Application;
  readonly context: ServerContext;
  readonly due: DueConnections;
}

export const OUTCOMES: Record<number, Outcome> = {
  [CloseCause.Peer]: 'left',
  [CloseCause.Server]: 'cut',
  [CloseCause.File]: 'failed',
  [CloseCause.Done]: 'complete',
};

export function lengthLine(length: number | undefined): string {
  return length === undefined ? '' : `Content-Length: ${length}\r\n`;
}

/** What a connection of HTTP/1.1 and a stream of HTTP/2 have in common: one exchange runs, and one body arrives. */
export abstract class NativeTransport<S extends NativeSite> extends Connection<S> implements BodyFlow {
  protected current: Exchange | undefined = undefined;
  /** The newest request's. */
  protected arriving: IncomingBody | undefined = undefined;

  abstract sendContinue(): void;
  /** Sends an answer of the transport's own, which nothing follows. */
  protected abstract sendRefusal(res: Outgoing, body: string): void;

  get site(): Site {
    return this.engine;
  }

  protected expectBody(req: Request): void {
    const first = req.body as Buffer | undefined;
    const awaitsContinue = (req.flags & (EventFlag.Expect | EventFlag.Http10)) === EventFlag.Expect;
    const body = new IncomingBody(this, this.engine, Number(req.header('content-length') ?? 0), awaitsContinue);
    req.body = req.exchange.body = this.arriving = body;
    if (first) body.push(first, false);
  }

  override onBody(bytes: Buffer, start: number, end: number, last: boolean): void {
    const body = this.arriving;
    if (last) this.arriving = undefined;
    if (!body) return;
    const data = body.room(end - start);
    bytes.copy(data, 0, start, end);
    body.push(data, last);
  }

  protected failBody(status: number, cause: string): boolean {
    const body = this.arriving;
    this.arriving = undefined;
    body?.fail(status, cause);
    return body !== undefined;
  }

  /** The request's exchange is the current one. */
  protected handle(req: Request): void {
    if (this.state & State.HungUp) req.exchange.hangUp();
    if (req.flags & EventFlag.Expect && req.header('expect')?.toLowerCase() !== '100-continue') {
      this.refuse({ status: 417, message: 'The only expectation that this server meets is 100-continue' });
      return req.exchange.complete();
    }
    const { app, context } = this.engine;
    if (scopesMatter()) context.runApart(app.handle, app, req);
    else app.handle(req);
  }

  protected refuse(problem: Problem): void {
    const res = new Outgoing();
    res.record(Type.Problem, problemJson(problem), problem.status);
    this.sendRefusal(res, res.content as string);
    this.end();
  }

  giveUp(): void {
    this.end();
  }

  sendFile(descriptor: number, offset: number, size: number): boolean {
    if (!this.closed) this.engine.outbox.sendFile(this.id, descriptor, offset, size);
    return true;
  }

  override onQuiet(): void {
    this.current?.occupant?.onQuiet?.();
  }

  override onShutdown(): void {
    this.current?.occupant?.onShutdown?.();
  }

  protected override onHangup(): void {
    // After our own FIN, the client's is the orderly answer.
    if (!this.closed) this.current?.hangUp();
  }
}
