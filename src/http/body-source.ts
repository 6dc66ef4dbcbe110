import { read } from 'node:fs';
import { promisify } from 'node:util';
import { Puller } from './puller.js';
import type { StreamedBody } from './reply.js';
import type { SharedFile } from './shared-file.js';

export type Chunk = string | Uint8Array;
export type StreamSource = AsyncIterable<Chunk> | Iterable<Chunk> | ReadableStream<Chunk> | NodeJS.ReadableStream;

/** The clean-up that a source still has to do. It never rejects. */
export type Closing = Promise<unknown> | undefined;

export abstract class BodySource implements StreamedBody {
  constructor(public size: number | undefined = undefined) {}

  /** Frees what it holds. It may be called again, and while it is being read. */
  abstract discard(): Closing;
}

export abstract class ChunkSource extends BodySource {
  /** Nothing is known of it yet, so the head waits a moment to see whether it fails. */
  untried = false;
  /** It is a web Response's, and may turn out to be bytes in memory. */
  mayBeWhole = false;

  /** Undefined at the end. */
  abstract next(): Promise<Chunk | undefined>;
}

export class FileBody extends ChunkSource {
  declare size: number;
  chunkSize = 64 * 1024;
  private position = 0;
  private reading: Promise<unknown> | undefined;
  private closed = false;

  constructor(
    readonly file: SharedFile,
    readonly offset: number,
    size: number,
  ) {
    super(size);
    file.hold();
  }

  async next(): Promise<Chunk | undefined> {
    if (this.closed || this.position === this.size) return undefined;
    const buffer = Buffer.allocUnsafeSlow(Math.min(this.chunkSize, this.size - this.position));
    const reading = promisify(read)(this.file.descriptor, buffer, 0, buffer.length, this.offset + this.position);
    this.reading = reading;
    const { bytesRead } = await reading;
    if (bytesRead === 0) throw new Error('The file became shorter while it was sent');
    this.position += bytesRead;
    return buffer.subarray(0, bytesRead);
  }

  discard(): Closing {
    if (this.closed) return undefined;
    this.closed = true;
    const close = (): undefined => void this.file.release();
    // A read on the thread pool must not meet the descriptor's next owner.
    return this.reading ? this.reading.then(close, close) : close();
  }
}

export class StreamBody extends ChunkSource {
  override untried = true;
  private readonly puller: Puller;

  constructor(source: StreamSource) {
    super();
    this.puller = new Puller(typeof source === 'string' || source instanceof Uint8Array ? [source] : source);
  }

  async next(): Promise<Chunk | undefined> {
    const { done, value } = await this.puller.next();
    if (done) return undefined;
    if (typeof value === 'string' || value instanceof Uint8Array) return value;
    throw new TypeError(`A stream must give strings or bytes, not ${value === null ? null : typeof value}`);
  }

  discard(): Closing {
    return this.puller.close();
  }
}

export function bytesOf(data: ArrayBufferView | ArrayBuffer): Uint8Array {
  if (data instanceof Uint8Array) return data;
  if (ArrayBuffer.isView(data)) return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  if (data instanceof ArrayBuffer) return new Uint8Array(data);
  throw new TypeError(`Bytes were expected, not ${data === null ? null : typeof data}. For a value, send JSON`);
}
