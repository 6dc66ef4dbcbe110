import type { Site } from '../transport/transport.js';

/** A WebSocket message whose end has not come. One growing buffer, since tiny fragments would each pin a larger one. */
export class PartialMessage {
  private bytes = Buffer.alloc(0);
  private size = 0;

  constructor(private readonly site: Site) {}

  /** Returns false if the server has no room for it. */
  add(data: Buffer): boolean {
    const { bytes, size, site } = this;
    const needed = size + data.length;
    if (needed > bytes.length) {
      const capacity = Math.max(needed, Math.min(bytes.length * 2, site.limits.message));
      if (!site.take(capacity - bytes.length)) return false;
      this.bytes = Buffer.alloc(capacity);
      this.bytes.set(bytes.subarray(0, size));
    }
    this.bytes.set(data, size);
    this.size = needed;
    return true;
  }

  /** Once. From here it no longer counts against the server's limit. */
  take(): Buffer {
    this.site.give(this.bytes.length);
    return this.bytes.subarray(0, this.size);
  }
}
