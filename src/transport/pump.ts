import type { Connection } from '../engine/connection.js';
import { HIGH_WATER } from '../engine/link.js';
import { type ChunkSource, FileBody } from '../http/body-source.js';

export const LAST_CHUNK = '0\r\n\r\n';

/** Sends a body whose head has gone. It rejects if the source fails, or gives another length than was declared. */
export async function pumpBody(
  connection: Connection,
  source: ChunkSource,
  length: number | undefined,
  chunked: boolean,
  stopped: () => boolean,
): Promise<void> {
  let sent = 0;
  try {
    for (let chunk = await source.next(); chunk !== undefined && !stopped(); chunk = await source.next()) {
      const size = Buffer.byteLength(chunk);
      sent += size;
      if (length !== undefined && sent > length)
        throw new Error(`The stream is longer than its declared ${length} bytes`);
      // An empty chunk would end the body.
      if (chunked && size > 0) connection.write(`${size.toString(16)}\r\n`);
      connection.write(chunk);
      if (chunked && size > 0) connection.write('\r\n');
      if (connection.unsent >= HIGH_WATER || size === 0) await connection.drained();
      if (stopped()) break;
    }
  } catch (error) {
    // Stopping a source may make it fail.
    if (!stopped()) throw error;
  } finally {
    source.discard();
  }
  if (length !== undefined && sent < length && !stopped()) {
    throw new Error(`The stream ended after ${sent} of its declared ${length} bytes`);
  }
  if (chunked) connection.write(LAST_CHUNK);
}

/** Returns false for a source that must be pumped. */
export function sendAsFile(connection: Connection, source: ChunkSource): boolean {
  if (!(source instanceof FileBody)) return false;
  connection.sendFile(source.file.descriptor, source.offset, source.size);
  source.discard();
  return true;
}
