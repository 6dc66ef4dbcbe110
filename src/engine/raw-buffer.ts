/** The methods behind Buffer's toString and write, without the argument handling that doubles their cost. */
export interface RawBuffer extends Buffer {
  latin1Slice(start: number, end: number): string;
  latin1Write(text: string, offset: number): number;
  utf8Write(text: string, offset: number): number;
}

/** Its pages become resident only when they are used. */
export function rawBuffer(size: number): RawBuffer {
  return Buffer.allocUnsafeSlow(size) as RawBuffer;
}

/** A copy that belongs to whoever gets it. */
export function copyOf(source: Buffer, start: number, end: number): Buffer {
  const copy = Buffer.allocUnsafe(end - start);
  source.copy(copy, 0, start, end);
  return copy;
}
