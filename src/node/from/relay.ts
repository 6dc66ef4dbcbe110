// Sends a response of ours through `res`, where middleware that has passed the request on waits for it: to set a cookie,
// save a session, compress, or log.
import type { ServerResponse } from 'node:http';
import { BodySource, ChunkSource, FileBody } from '../../http/body-source.js';
import type { Outgoing } from '../../http/outgoing.js';
import { sizeOf } from '../../http/representation.js';
import { forbidsBody } from '../../http/status.js';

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
  let wake: (() => void) | undefined;
  res.on('drain', () => wake?.());
  res.on('close', () => wake?.());
  // A source that is quiet at its start has been waited for already.
  const head = setImmediate(() => res.flushHeaders());
  try {
    for (let chunk = await source.next(); chunk !== undefined && !res.destroyed; chunk = await source.next()) {
      clearImmediate(head);
      const isFile = source instanceof FileBody;
      // A source may fill the same buffer again once it is asked for more.
      const hasRoom = res.write(isFile || typeof chunk === 'string' ? chunk : Buffer.from(chunk));
      // compression() would hold a live stream back.
      if (source.size === undefined) res.flush?.();
      // A source of nothing but empty chunks must not starve the process.
      if (chunk.length === 0) await new Promise(setImmediate);
      else if (!hasRoom && !res.destroyed) {
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
      }
    }
  } finally {
    clearImmediate(head);
  }
  res.end();
}
