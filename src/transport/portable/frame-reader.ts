// Reads a client's WebSocket frames with the Receiver of ws.
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type { Writable } from 'node:stream';
import { lazily } from '../../http/lazy.js';
import { Opcode } from '../transport.js';
import { Inflater } from './inflate.js';
import { Refusal } from './request-head.js';

interface Ws {
  Receiver: new (options: object) => Writable;
}

const byName = lazily<Ws>('ws');

/** Bun answers to the name with a module of its own, which has no Receiver. */
function ws(): Ws {
  if (!process.versions.bun) return byName();
  const require = createRequire(import.meta.url);
  return require(join(dirname(require.resolve('ws/package.json')), 'index.js'));
}

/** What ws keeps for a piece or a fragment beside its bytes. */
const PIECE_BYTES = 128;
const MOST_PIECES = 256 * 1024;
const TOO_LARGE = new Refusal(1009, 'The message is too large');

function refusalOf({ code = '', message }: NodeJS.ErrnoException): Refusal {
  if (/UNSUPPORTED|TOO_MANY|TOO_LARGE/.test(code)) return TOO_LARGE;
  if (code === 'WS_ERR_INVALID_UTF8') return new Refusal(1007, 'The text is not UTF-8');
  return code.startsWith('WS_') ? new Refusal(1002, message) : new Refusal(1007, 'The compressed data is damaged');
}

export type Frame = { opcode: number; data: Buffer } | Refusal;

export class FrameReader {
  /** Whole messages, pings and a close, in order. */
  found: Frame[] = [];
  /** About what it holds of a message that is not whole. */
  partial = 0;
  private readonly receiver: Writable;
  private readonly inflater: Inflater | undefined;
  private over = false;

  /** `inflates` is undefined without compression. `wake` tells of what is found after write() has returned. */
  constructor(
    limit: number,
    inflates: { keepsContext: boolean } | undefined,
    private readonly wake: () => void,
  ) {
    const { Receiver } = ws();
    this.inflater = inflates && new Inflater(limit, inflates.keepsContext);
    const extensions = this.inflater && { 'permessage-deflate': this.inflater };
    // Compression can make a message larger, and the limit is on what it was before.
    const maxPayload = inflates ? 2 * limit + 1024 : limit;
    const limits = { maxPayload, maxFragments: MOST_PIECES, maxBufferedChunks: MOST_PIECES };
    this.receiver = new Receiver({ isServer: true, extensions, ...limits })
      .on('message', (data: Buffer, binary: boolean) => {
        this.partial = 0;
        if (data.length > limit) this.end(TOO_LARGE);
        else this.add({ opcode: binary ? Opcode.Binary : Opcode.Text, data });
      })
      .on('ping', (data: Buffer) => {
        this.forgetControl(data);
        this.add({ opcode: Opcode.Ping, data });
      })
      .on('pong', (data: Buffer) => this.forgetControl(data))
      .on('conclude', (code: number, reason: Buffer) => {
        const data = code === 1005 ? reason : Buffer.concat([Buffer.of(code >> 8, code), reason]);
        this.end({ opcode: Opcode.Close, data });
      })
      .on('error', (error) => this.end(refusalOf(error)));
  }

  get held(): number {
    return this.partial + (this.inflater?.history?.length ?? 0);
  }

  /** It inflates, or is about to report an error. */
  get busy(): boolean {
    return !this.over && (this.receiver.writableLength > 0 || !this.receiver.writable);
  }

  write(bytes: Buffer): void {
    if (this.over) return;
    this.partial += bytes.length + PIECE_BYTES;
    this.receiver.write(bytes, this.inflater && this.wake);
  }

  destroy(): void {
    this.over = true;
  }

  private forgetControl(payload: Buffer): void {
    this.partial = Math.max(0, this.partial - payload.length - 6 - PIECE_BYTES);
  }

  private add(frame: Frame): void {
    if (this.over) return;
    this.found.push(frame);
    this.wake();
  }

  private end(last: Frame): void {
    this.add(last);
    this.over = true;
  }
}
