import { Readable } from 'node:stream';

/** A reader may transfer a chunk's ArrayBuffer, or look at all of it. A small Buffer shares one with the whole process. */
export function unshared(chunk: Buffer): Buffer {
  if (chunk.length === chunk.buffer.byteLength) return chunk;
  const copy = Buffer.allocUnsafeSlow(chunk.length);
  copy.set(chunk);
  return copy;
}

export function webStreamOf(chunks: AsyncGenerator<Buffer, void>): ReadableStream<Uint8Array> {
  return new ReadableStream(
    {
      async pull(controller) {
        const { done, value } = await chunks.next();
        if (done) controller.close();
        else controller.enqueue(unshared(value));
      },
      // Not awaited: a generator that waits for bytes returns only once they have come.
      cancel: () => void chunks.return().catch(() => {}),
    },
    { highWaterMark: 0 },
  );
}

export function isRead(stream: ReadableStream): boolean {
  return Readable.isDisturbed(stream as never);
}

/** Nobody has read it, cancelled it, or taken its reader. */
export function isUntouched(stream: ReadableStream): boolean {
  return !stream.locked && !isRead(stream);
}
