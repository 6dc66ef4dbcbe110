import type { Payload } from '../../engine/outbox.js';
import type { Line } from '../transport.js';

interface Taken {
  readonly ended: boolean;
  requireHttp1(): void;
  leaveTaken(): void;
  destroy(): void;
}

/** A stream that a handler has taken over. It can carry a response, but no bytes of the handler's own framing. */
export class TakenStream implements Line {
  constructor(private readonly stream: Taken) {}

  get ended(): boolean {
    return this.stream.ended;
  }

  write(data: Payload): void {
    if (data.length > 0) this.stream.requireHttp1();
  }

  sendFrame(): void {
    this.stream.requireHttp1();
  }

  // Nothing arrives on it but the request's body, which has its own reader.
  awaitCloseFrame(): void {}
  pause(): void {}
  resume(): void {}

  end(): void {
    this.stream.leaveTaken();
  }

  destroy(): void {
    this.stream.destroy();
  }
}
