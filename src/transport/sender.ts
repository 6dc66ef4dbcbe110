// The one place where a response, of whatever kind, becomes calls to a transport.

import type { Payload } from '../engine/outbox.js';
import { BodySource, type ChunkSource, FileBody } from '../http/body-source.js';
import { type Outgoing, Type } from '../http/outgoing.js';
import { sizeOf } from '../http/representation.js';
import { forbidsBody } from '../http/status.js';
import type { Exchange, Request } from './exchange.js';
import { Handover } from './handover.js';
import { Pump } from './pump.js';
import { WHOLE_LIMIT } from './transport.js';

/** UTF-8 takes at most three bytes for each of a string's units. */
const WHOLE_TEXT = Math.floor(WHOLE_LIMIT / 3);

/** It throws only before it has written anything. `exchange` is the request's own, but on a taken connection. */
export function send(exchange: Exchange, req: Request, res: Outgoing): void {
  if (exchange.over) return void res.release();
  const { content, code } = res;
  const streamed = typeof content !== 'string' && content instanceof BodySource;
  if (streamed && content instanceof Handover && content.upgrades) {
    if (code === 101) return content.open(req, res);
    sendWithoutBody(exchange, req, res);
  } else if (req.method === 'HEAD' || forbidsBody(code)) {
    sendWithoutBody(exchange, req, res);
  } else if (streamed) {
    sendSource(exchange, req, res, content);
  } else if (content === undefined || content.length <= (typeof content === 'string' ? WHOLE_TEXT : WHOLE_LIMIT)) {
    exchange.transport.sendWhole(res, content);
    exchange.complete();
  } else {
    sendLarge(exchange, req, res, content);
  }
}

function sendWithoutBody(exchange: Exchange, req: Request, res: Outgoing): void {
  const { code } = res;
  if (code === 204 || code === 304) {
    res.type = Type.None;
    exchange.transport.sendHeadOnly(res, undefined);
  } else {
    exchange.transport.sendHeadOnly(res, req.method === 'HEAD' && code !== 205 ? sizeOf(res) : 0);
  }
  res.release();
  exchange.complete();
}

function sendSource(exchange: Exchange, req: Request, res: Outgoing, source: BodySource): void {
  // The source may read the request's body, and 100 Continue cannot follow the head.
  if (res.code < 300) exchange.body?.sendContinue();
  if (source instanceof Handover) return source.open(req, res);
  const { transport } = exchange;
  const length = source.size ?? res.declaredLength;
  transport.sendHead(res, length);
  if (source instanceof FileBody && transport.sendFile(source.file.descriptor, source.offset, source.size)) {
    source.discard();
    return endWhenDrained(exchange, req);
  }
  // Each read takes a turn of the loop, so a busy server would send small ones slowly.
  if (source instanceof FileBody) source.chunkSize = WHOLE_LIMIT;
  new Pump(exchange, req, source as ChunkSource, length, res.isEventStream).start();
}

function sendLarge(exchange: Exchange, req: Request, res: Outgoing, content: Payload): void {
  const bytes = typeof content === 'string' ? Buffer.from(content) : content;
  exchange.transport.sendHead(res, bytes.length);
  exchange.transport.sendChunk(bytes);
  endWhenDrained(exchange, req);
}

// A download that breaks off is not complete merely because the transport took all of it at once.
function endWhenDrained(exchange: Exchange, req: Request): void {
  exchange.occupy({
    release(outcome) {
      if (outcome !== 'failed') return;
      const fields = { method: req.method, url: req.url };
      exchange.guard(
        (all) => exchange.scope.logger.warn(all, 'A file became shorter while it was sent'),
        fields,
        'The logger failed',
      );
    },
  });
  void exchange.transport.drained().then(() => {
    if (exchange.over) return;
    exchange.transport.sendEnd();
    exchange.complete();
  });
}
