const CLOSE_OPCODE = 8;

/**
 * Passes on one direction of a WebSocket unchanged. It reads only the frames' headers (RFC 6455 §5.2), to know where a
 * close frame of the proxy's own may go.
 */
export class FrameRelay {
  /** A close frame has passed, or is passing. */
  sawClose = false;
  /** After stop(): it has reached the end of a frame, and passes nothing more. */
  stopped = false;
  private farewell: Uint8Array | undefined = undefined;
  /** How much of a header has passed, where its length ends, and where its mask does. */
  private header = 0;
  private lengthEnd = 2;
  private headerEnd = 2;
  private payloadLeft = 0;

  constructor(private readonly write: (bytes: Uint8Array) => void) {}

  pass(bytes: Buffer): void {
    let at = 0;
    while (at < bytes.length && !(this.farewell && this.betweenFrames)) {
      if (this.header > 0 || this.payloadLeft === 0) {
        this.readHeader(bytes[at++]);
      } else {
        const count = Math.min(this.payloadLeft, bytes.length - at);
        this.payloadLeft -= count;
        at += count;
      }
    }
    if (at > 0) this.write(at === bytes.length ? bytes : bytes.subarray(0, at));
    this.stopIfDue();
  }

  /** Lets the present frame end, and then sends this close frame, unless the peer has sent its own. */
  stop(farewell: Uint8Array): void {
    this.farewell = farewell;
    this.stopIfDue();
  }

  private get betweenFrames(): boolean {
    return this.header === 0 && this.payloadLeft === 0;
  }

  private stopIfDue(): void {
    if (!this.farewell || this.stopped || !this.betweenFrames) return;
    this.stopped = true;
    if (!this.sawClose) this.write(this.farewell);
  }

  private readHeader(byte: number): void {
    if (this.header === 0) {
      this.sawClose ||= (byte & 0x0f) === CLOSE_OPCODE;
    } else if (this.header === 1) {
      const length = byte & 0x7f;
      this.payloadLeft = length < 126 ? length : 0;
      this.lengthEnd = length < 126 ? 2 : length === 126 ? 4 : 10;
      this.headerEnd = this.lengthEnd + (byte & 0x80 ? 4 : 0);
    } else if (this.header < this.lengthEnd) {
      this.payloadLeft = this.payloadLeft * 256 + byte;
    }
    if (++this.header === this.headerEnd) this.header = 0;
  }
}
