import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';

/** What a request knows of its client. */
export interface Peer {
  readonly address: string;
  readonly secure: boolean;
  readonly certificate: Buffer | undefined;
}

/** A certificate counts only if it was verified. */
export function peerOf(socket: Socket | undefined): Peer {
  const tls = socket as TLSSocket | undefined;
  return {
    address: socket?.remoteAddress?.replace(/^::ffff:(?=\d+\.)/, '') ?? '',
    secure: tls?.encrypted === true,
    certificate: tls?.authorized ? tls.getPeerCertificate().raw : undefined,
  };
}

/** `raw` is what lies under TLS. Only TCP has resets, and Node cannot send one while its own FIN is on the way. */
export function closeSocket(socket: Socket, raw: Socket, reset: boolean): void {
  const resets = reset && !raw.destroyed && !socket.writableEnded && raw.remoteFamily && !('encrypted' in raw);
  if (resets) raw.resetAndDestroy();
  socket.destroy();
}

export function ignore(): void {}
