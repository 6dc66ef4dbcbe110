import type { IncomingHttpHeaders } from 'node:http';
import type { Duplex } from 'node:stream';
import type { Dispatcher } from 'undici';
import type { Exchange } from '../../transport/exchange.js';
import type { ClientPool } from './pool.js';
import { UpstreamBody } from './upstream-body.js';
import { UpstreamSocket } from './upstream-socket.js';

type Controller = Dispatcher.DispatchController;

export interface UpstreamResponse {
  status: number;
  headers: IncomingHttpHeaders;
  body: UpstreamBody | UpstreamSocket;
}

/** One request to the upstream, which is aborted with the client's. As a dispatch handler, it needs no Node stream. */
export class UpstreamExchange implements Dispatcher.DispatchHandler {
  private controller: Controller | undefined = undefined;
  private body: UpstreamBody | undefined = undefined;
  private resolve!: (response: UpstreamResponse) => void;
  private reject!: (error: unknown) => void;

  constructor(private readonly exchange: Exchange) {}

  /** Settles at the response's head. */
  send(pool: ClientPool, request: Dispatcher.DispatchOptions): Promise<UpstreamResponse> {
    return new Promise((resolve, reject) => {
      const { exchange } = this;
      if (exchange.aborted) return reject(exchange.signal.reason);
      this.resolve = resolve;
      this.reject = reject;
      exchange.atAbort(() => this.abort());
      pool.dispatch(request, this);
    });
  }

  private abort(): void {
    const { reason } = this.exchange.signal;
    if (this.controller) this.controller.abort(reason);
    else this.reject(reason);
  }

  // undici gives no way to abort a request until now, when it is connected and about to write.
  onRequestStart(controller: Controller): void {
    this.controller = controller;
    if (this.exchange.aborted) this.abort();
  }

  onRequestUpgrade(_: Controller, status: number, headers: IncomingHttpHeaders, socket: Duplex): void {
    // An abort would destroy the socket, and a client's FIN must reach the upstream behind its last bytes.
    this.controller = undefined;
    this.resolve({ status, headers, body: new UpstreamSocket(socket) });
  }

  onResponseStart(controller: Controller, status: number, headers: IncomingHttpHeaders): void {
    if (status < 200) return;
    this.body = new UpstreamBody(controller, Number(headers['content-length']));
    this.resolve({ status, headers, body: this.body });
  }

  onResponseData(_: Controller, chunk: Buffer): void {
    this.body?.push(chunk);
  }

  onResponseEnd(): void {
    this.body?.end();
  }

  onResponseError(_: Controller, error: Error): void {
    if (this.body) this.body.fail(error);
    else this.reject(error);
  }
}
