import { Duplex } from 'node:stream';
import type { Connection } from '../engine/connection.js';
import { HIGH_WATER, type LinkOwner } from '../engine/link.js';
import { Command, CommandFlag, Mode } from '../engine/protocol.js';
import { BodySource, type ChunkSource, Handover } from '../http/body-source.js';
import { type Logger, logError } from '../http/logger.js';
import type { Reply } from '../http/reply.js';
import type { HttpRequest } from '../http/request.js';
import { asksToClose, declaredLength, writeHead, writeWhole } from './http1/head-writer.js';
import { pumpBody, sendAsFile } from './pump.js';

type Done = (error?: Error | null) => void;

/** A connection that a handler has taken over. */
export class TakenConnection extends Duplex {
  readonly remoteAddress: string;
  #link: Connection;
  #logger: Logger;
  /** An EventStream that speaks on this connection. */
  #guest: LinkOwner | undefined;
  #inputPaused = false;
  /** Settles when the streamed response that is being written has ended. */
  #streaming: Promise<void> | undefined;

  /** @internal */
  constructor(
    link: Connection,
    /** @internal */ public exchange: { req: HttpRequest; res: Reply } | undefined,
    logger: Logger,
  ) {
    super({ allowHalfOpen: true, writableHighWaterMark: HIGH_WATER, decodeStrings: true });
    this.remoteAddress = link.address;
    this.#link = link;
    this.#logger = logger;
    // A write after the client has left must not end the process.
    this.on('error', () => {});
    link.owner = {
      onData: (data) => this.#receive(data),
      onEnd: () => this.#endInput(),
      onHangup: () => this.#guest?.onHangup?.(),
      onQuiet: () => this.#guest?.onQuiet?.(),
      onShutdown: () => this.#guest?.onShutdown?.(),
      onClose: () => this.#closed(),
    };
    if (link.closed) this.destroy();
    else if (link.ended) this.#endInput();
  }

  #receive(data: Buffer): void {
    if (this.destroyed || this.push(data) || this.#inputPaused) return;
    this.#inputPaused = true;
    this.#link.command(Command.Pause);
  }

  #endInput(): void {
    this.push(null);
    // So that 'end' comes to an owner who never reads.
    this.read(0);
  }

  #closed(): void {
    this.#guest?.onClose();
    // After an orderly close the owner still gets what it has not read, and the stream then destroys itself.
    if (!(this.#link.ended && this.writableFinished)) this.destroy();
  }

  override _read(): void {
    if (this.#inputPaused) this.#link.command(Command.Resume);
    this.#inputPaused = false;
  }

  // The outbox copies at once, so the callback waits only for a slow client.
  override _write(chunk: Buffer, _encoding: string, done: Done): void {
    if (this.#streaming) return void this.#streaming.then(() => this._write(chunk, _encoding, done));
    this.#link.write(chunk);
    if (this.#link.unsent < HIGH_WATER) done();
    else this.#link.drained().then(() => done());
  }

  override _final(done: Done): void {
    if (this.#streaming) return void this.#streaming.then(() => this._final(done));
    this.#link.end();
    this.#link.drained().then(() => done());
  }

  override _destroy(error: Error | null, done: Done): void {
    this.#link.abort();
    done(error);
  }

  /** @internal Writes one whole response, behind whatever the owner has written. */
  respond(req: HttpRequest, res: Reply): void {
    if (this.writableLength === 0 && !this.#streaming) return this.#respondNow(req, res);
    // An empty write marks the place in the stream's own queue.
    this.write(Buffer.alloc(0), () => this.#respondNow(req, res));
  }

  #respondNow(req: HttpRequest, res: Reply): void {
    const link = this.#link;
    const source = res.content;
    const lines = asksToClose(res) ? 'Connection: close\r\n' : '';
    if (!(source instanceof BodySource)) {
      if (!link.closed) writeWhole(link, res, req.method === 'HEAD', lines, 0);
      return;
    }
    if (link.closed || source instanceof Handover) return source.discard();
    const length = source.size ?? declaredLength(res);
    const framing = length === undefined ? 'Transfer-Encoding: chunked\r\n' : `Content-Length: ${length}\r\n`;
    writeHead(link, res, framing + lines, CommandFlag.NoLength);
    if (req.method === 'HEAD') return source.discard();
    if (sendAsFile(link, source as ChunkSource)) return;
    const stop = (): void => source.discard();
    this.once('close', stop);
    this.#streaming = pumpBody(link, source as ChunkSource, length, length === undefined, () => link.closed)
      .catch((err) => {
        logError(this.#logger, { err }, 'A response stream failed');
        this.destroy();
      })
      .then(() => {
        this.#streaming = undefined;
        this.off('close', stop);
      });
  }

  /** @internal Sends the head of an event stream, whose owner then gets the connection's events. */
  lend(guest: LinkOwner, res: Reply): Connection {
    const link = this.#link;
    this.#guest = guest;
    this.exchange = undefined;
    if (!link.closed) writeHead(link, res, 'Connection: close\r\n', CommandFlag.NoLength);
    link.command(Command.Become, Mode.Stream);
    return link;
  }
}
