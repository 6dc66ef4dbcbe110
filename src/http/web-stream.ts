import { Readable } from 'node:stream';

export function webStreamOf(chunks: AsyncGenerator<Buffer, void>): ReadableStream<Uint8Array> {
  return new ReadableStream(
    {
      async pull(controller) {
        const { done, value } = await chunks.next();
        if (done) controller.close();
        else controller.enqueue(value);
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
