// Sends a response of ours through `res`, where middleware that has passed the request on waits for it: to set a cookie,
// save a session, compress, or log.

import type { ServerResponse } from 'node:http';
import { type Deferred, deferred } from '../../engine/deferred.js';
import { nextTurn } from '../../engine/timers.js';
import { BodySource, ChunkSource, FileBody } from '../../http/body-source.js';
import type { Outgoing } from '../../http/outgoing.js';
import { sizeOf } from '../../http/representation.js';
import { forbidsBody } from '../../http/status.js';

const QUIET = Symbol('quiet');

/** Says on `res` what the sender would add by itself. */
export function describe(ours: Outgoing, res: ServerResponse): void {
  res.statusCode = ours.code;
  if (forbidsBody(ours.code)) return;
  const type = ours.header('content-type');
  if (type !== undefined && !res.hasHeader('content-type')) res.setHeader('Content-Type', type);
  const size = sizeOf(ours);
  if (size !== undefined) res.setHeader('Content-Length', size);
}

/** Events and WebSockets are written past `res`, and HEAD starts no source. */
export function canRelayBody({ content, code }: Outgoing, method: string): boolean {
  return (
    method !== 'HEAD' && !forbidsBody(code) && (content instanceof ChunkSource || !(content instanceof BodySource))
  );
}

export async function pour(source: ChunkSource, res: ServerResponse & { flush?(): void }): Promise<void> {
  let room: Deferred | undefined;
  res.on('drain', () => room?.resolve());
  res.on('close', () => room?.resolve());
  const first = source.next();
  // A source that is quiet at its start has been waited for already.
  if ((await Promise.race([first, nextTurn().then(() => QUIET)])) === QUIET) res.flushHeaders();
  for (let chunk = await first; chunk !== undefined && !res.destroyed; chunk = await source.next()) {
    // A source may fill the same buffer again once it is asked for more.
    const hasRoom = res.write(source instanceof FileBody || typeof chunk === 'string' ? chunk : Buffer.from(chunk));
    // compression() would hold a live stream back.
    if (source.size === undefined) res.flush?.();
    // A source of nothing but empty chunks must not starve the process.
    if (chunk.length === 0) await nextTurn();
    else if (!hasRoom && !res.destroyed) {
      room = deferred();
      await room.promise;
    }
  }
  res.end();
}
