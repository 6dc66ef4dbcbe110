// The compressors behind compress(), and how each is set for a body's size.
import type { Transform } from 'node:stream';
import * as zlib from 'node:zlib';
import { type RawBuffer, rawBuffer } from '../engine/raw-buffer.js';
import type { Chunk } from '../http/body-source.js';

export type Encoding = 'br' | 'zstd' | 'gzip';

interface Sizing {
  /** The size of the buffers that take the output. */
  chunkSize: number;
}

export interface Codec {
  now(data: Uint8Array, sizing: Sizing): Buffer;
  later(data: Uint8Array, sizing: Sizing, done: (error: Error | null, result: Buffer) => void): void;
  /** It flushes after every write, so that no chunk of a stream waits for the next. */
  stream(): Transform;
}

const { constants } = zlib;

function brotliAt(quality: number): zlib.BrotliOptions['params'] {
  return { [constants.BROTLI_PARAM_QUALITY]: quality, [constants.BROTLI_PARAM_LGWIN]: 19 };
}

// Brotli's default quality is for files that are compressed once. On a whole body, 3 takes about 60 % of the time of 4,
// for 1 to 5 % more bytes.
const WHOLE = brotliAt(3);
const STREAMED = brotliAt(4);

const withZstd = zlib as unknown as {
  zstdCompressSync?: Codec['now'];
  zstdCompress: Codec['later'];
  createZstdCompress(options: object): Transform;
  constants: { ZSTD_e_flush: number };
};

export const CODECS: Record<Encoding, Codec | undefined> = {
  br: {
    now: (data, { chunkSize }) => zlib.brotliCompressSync(data, { chunkSize, params: WHOLE }),
    later: (data, { chunkSize }, done) => zlib.brotliCompress(data, { chunkSize, params: WHOLE }, done),
    stream: () => zlib.createBrotliCompress({ params: STREAMED, flush: constants.BROTLI_OPERATION_FLUSH }),
  },
  zstd: withZstd.zstdCompressSync && {
    now: withZstd.zstdCompressSync,
    later: withZstd.zstdCompress,
    stream: () => withZstd.createZstdCompress({ flush: withZstd.constants.ZSTD_e_flush }),
  },
  gzip: { now: zlib.gzipSync, later: zlib.gzip, stream: () => zlib.createGzip({ flush: constants.Z_SYNC_FLUSH }) },
};

/** A larger body is compressed on Node's thread pool, the way to which costs as much as compressing this much. */
const INLINE_LIMIT = 32 * 1024;
/** Just small enough to come from Buffer's pool, which saves each response an allocation of 16 KiB. */
const POOLED_CHUNK = 4000;
/** Each chunk of output is a trip to the thread pool. */
const LARGEST_CHUNK = 128 * 1024;
const SCRATCH_BYTES = 1024 * 1024;

let scratch: RawBuffer | undefined;
let settled = false;

/**
 * glibc gives the top of its heap back to the kernel once that is twice the largest block it has freed. A compressor's tables
 * are just over that, so each response would fault them in again, at a quarter of its cost. One larger block raises the mark.
 */
function settleHeap(): void {
  settled = true;
  rawBuffer(2 * 1024 * 1024);
}

/** Valid until the next call. Room for the worst case saves the pass that counts the bytes. */
function borrowBytes(text: string): Uint8Array {
  scratch ??= rawBuffer(SCRATCH_BYTES);
  return scratch.subarray(0, scratch.utf8Write(text, 0));
}

/** Compresses a whole body: at once if it is small. */
export function pack(codec: Codec, body: Chunk): Buffer | Promise<Buffer> {
  if (!settled) settleHeap();
  const borrowed = typeof body === 'string' && 3 * body.length <= SCRATCH_BYTES;
  const bytes = typeof body !== 'string' ? body : borrowed ? borrowBytes(body) : Buffer.from(body);
  if (bytes.length <= INLINE_LIMIT) return codec.now(bytes, { chunkSize: POOLED_CHUNK });
  const sizing = { chunkSize: Math.min(bytes.length, 2 * LARGEST_CHUNK) >> 1 };
  return new Promise((resolve, reject) => {
    codec.later(borrowed ? Buffer.from(bytes) : bytes, sizing, (error, result) =>
      error ? reject(error) : resolve(result),
    );
  });
}
